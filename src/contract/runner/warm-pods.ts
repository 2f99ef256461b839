/** The name of a pod that waits in a warm pool. Its `CALLBACK_TOKEN` is the pod's own until it accepts a task. */
export const WARM_POD_VARIABLE = 'LONGHAUL_WARM_POD';

/** How long the API holds a warm pod's request before it answers that there is no task. */
export const WARM_WAIT_SECONDS = 25;

export interface WarmOffer {
  offered: boolean;
}

export interface WarmAssignment {
  /** What a pod made for the task would have been started with. */
  variables: Record<string, string>;
}
