/**
 * Holds the name of a pod that waits in a warm pool.
 * Until the pod accepts a task, `CALLBACK_TOKEN` identifies the pod and not an attempt.
 */
export const WARM_POD_VARIABLE = 'LONGHAUL_WARM_POD';

/** How long the API holds a warm pod's request before it answers that there is no task. */
export const WARM_WAIT_SECONDS = 25;

export interface WarmOffer {
  offered: boolean;
}

export interface WarmAssignment {
  /** The variables that a pod created for this task would have started with. */
  variables: Record<string, string>;
}
