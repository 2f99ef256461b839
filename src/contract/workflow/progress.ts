import type { Reason, Status } from '../api/statuses.js';
import type { CallbackPayload } from '../runner/callback.js';

/** How an attempt or a task ended. */
export interface Ending {
  reason: Reason;
  error?: string;
  exitCode?: number;
  /** Epoch milliseconds, where the runtime knows them. */
  startedAt?: number;
  finishedAt?: number;
  callback?: CallbackPayload;
  /** The runner says so itself: the agent's processes are gone, and not because anyone stopped them. */
  fromRunner?: boolean;
}

/** What a runtime sees of one attempt. */
export type Observation =
  | { state: 'pending'; message?: string; trouble?: Reason }
  | { state: 'running'; startedAt?: number }
  | { state: 'ended'; ending: Ending };

export interface AttemptRef {
  taskId: string;
  attempt: number;
}

export interface LaunchRequest extends AttemptRef {
  memory?: string;
  /** It has waited for its turn under the limit on new pods. */
  hadTurn?: boolean;
}

/** Nothing was launched: the pod's turn comes after this long. */
export interface LaunchDelay {
  waitMs: number;
}

/** The optional last argument of a signal. Without it, a signal means the current attempt. */
export interface SignalOrigin {
  attempt: number;
  at?: number;
  reason?: Reason;
  fromRunner?: boolean;
}

export interface RetryOptions {
  /** 0 means no limit. */
  maximumAttempts: number;
  initialInterval: number;
  backoffCoefficient: number;
  maximumInterval: number;
  nonRetryableErrorTypes: string[];
}

/** All that the workflow knows of a task: no text, variables or tokens. */
export interface TaskPlan {
  taskId: string;
  name: string;
  agent: string | null;
  usesRunner: boolean;
  timeoutSeconds: number;
  startTimeoutSeconds: number;
  /** How long each kind of start-up trouble may last before it ends the task. */
  graceSeconds: { unschedulable: number; other: number };
  /** How long one try at stopping an agent may take. */
  stopSeconds: number;
  retry: RetryOptions;
  memory?: string;
  retryOnOom?: { factor: number; maxMemory: string };
  hasController: boolean;
  hasSlot: boolean;
  cancelRequested: boolean;
  useSearchAttributes: boolean;
  /** The first workflow task may go on to the launch. A history that lacks this replays without it. */
  launchesLocally?: boolean;
  /** A worker launched the agent and died before Temporal heard of it. */
  wasLaunched?: boolean;
  /** A worker recorded this ending and died before Temporal heard of it. Only the last steps are left. */
  ending?: Ending;
}

/** The answer to the `status` query. */
export interface WorkflowStatus {
  task_id: string | null;
  status: Status;
  reason: Reason | null;
  message: string | null;
  attempt: number;
}
