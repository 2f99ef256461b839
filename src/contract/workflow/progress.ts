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
  /** The runner reported this ending itself: the agent's processes have exited without being stopped. */
  fromRunner?: boolean;
  /** A node turned the pod away before anything ran. Another node may take it. */
  refusedByNode?: boolean;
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
  /** The launch has already waited once, for the limit on new pods or for the quota. */
  hadTurn?: boolean;
  /** What is left of the task's time-out, for an attempt that continues a parked one. */
  timeoutSeconds?: number;
}

/** Nothing was launched, because the limit on new pods allows this one only after the wait. */
export interface LaunchDelay {
  waitMs: number;
}

/** An attempt's waits for a person. Points in time are epoch milliseconds. */
export interface Waits {
  /** The length of those that have ended. */
  pastMs: number;
  /** The start of the one that has not ended, or in which the attempt was parked. */
  since?: number;
  /** When the question of a parked attempt was answered. */
  answeredAt?: number;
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

/** What a workflow tells its first activity of how it came to run. */
export interface RunOrigin {
  /** A cron schedule, a retry policy or a reset has started it, so an earlier run's task is no answer to it. */
  isRepeat: boolean;
  /** How many attempts the task had before a reset. */
  pastAttempts: number;
}

/** Where a run goes on after a reset. */
export interface Takeover {
  /** The input to admit, in place of the workflow's own. */
  input: unknown;
  /** How many attempts the task has had, if it is still active. */
  pastAttempts: number;
}

/** All that the workflow knows of a task: no text, variables or tokens. */
export interface TaskPlan {
  taskId: string;
  name: string;
  agent: string | null;
  usesRunner: boolean;
  timeoutSeconds: number;
  startTimeoutSeconds: number;
  /** If present, it bounds each wait for a person, and those waits do not count towards `timeoutSeconds`. */
  inputTimeoutSeconds?: number;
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
  /** The launch may be a local activity in the first workflow task. Histories of earlier releases lack this. */
  launchesLocally?: boolean;
  /** How many attempts the task had before a reset. */
  pastAttempts?: number;
  /** A worker launched the agent, and died before Temporal recorded that. */
  wasLaunched?: boolean;
  /** The task cannot run, or a worker stored this ending and died before Temporal recorded that. Only the last steps are left. */
  ending?: Ending;
}

/** The answer to the `status` query. */
export interface WorkflowStatus {
  task_id: string | null;
  status: Status;
  reason: Reason | null;
  message: string | null;
  /** The agent waits for a person to answer. */
  needs_input: boolean;
  attempt: number;
}
