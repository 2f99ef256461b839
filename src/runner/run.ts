import type { Reason } from '../contract/api/statuses.js';
import type { Brief } from '../contract/runner/brief.js';
import { RESTORE_FAILED_PREFIX } from '../contract/runner/exits.js';
import type { RunPlan } from '../contract/runner/run-plan.js';
import type { Masker } from '../lib/masking.js';
import type { AgentLog } from './agent-log.js';
import type { TaskApi } from './api.js';
import type { RunnerEnvironment } from './environment.js';
import type { EventLog } from './event-log.js';

/** What an attempt has from its first moment. */
export interface Attempt {
  environment: RunnerEnvironment;
  api: TaskApi;
  masker: Masker;
  log: AgentLog;
  events: EventLog;
  /** The runner was told to stop: only the workflow knows why. */
  terminated: AbortSignal;
  /** Aborts at the task's own deadline, which holds when Longhaul is gone. */
  deadline: AbortController;
  /** The time for saving the work is up. */
  savingEnds: AbortSignal;
}

/** An attempt that has checked in. */
export interface Run extends Attempt {
  brief: Partial<Brief>;
  plan: RunPlan;
  home: string;
  /** The runner's own folder in HOME. */
  folder: string;
  /** What has changed in the repository since the session last ran. */
  news?: string[];
}

/** Ends the attempt with this reason. */
export class AttemptFailure extends Error {
  constructor(
    readonly reason: Reason,
    message: string,
  ) {
    super(message);
  }
}

export function cannotRestore(why: string): AttemptFailure {
  return new AttemptFailure('workspace_failed', `${RESTORE_FAILED_PREFIX}: ${why}`);
}
