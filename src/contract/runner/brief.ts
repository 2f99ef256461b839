import type { RunPlan } from './run-plan.js';

export interface Brief {
  task_id: string;
  task_name: string;
  agent: string | null;
  system_prompt: string | null;
  skills: { slug: string; instructions: string }[];
  configs: { slug: string; content: unknown }[];
  instructions: string;
  context: string;
}

export interface CheckInAnswer {
  brief_url: string;
  brief_sha256: string;
  /** Sent only to Longhaul's runner. */
  plan?: RunPlan;
}

/**
 * The runner's settings, as JSON in `LONGHAUL_RUNNER`. They are not in the brief, because a controller may write that.
 */
export interface RunnerSettings {
  type: string;
  timeout_seconds: number;
  stop_grace_seconds: number;
  log_limit_bytes: number;
  /** The variables whose values are to be masked. */
  secret_names?: string[];
}

/** Names the file in which the runner writes the attempt's ending, in case it cannot reach the API. */
export const VERDICT_FILE_VARIABLE = 'LONGHAUL_VERDICT_FILE';
/** Set in pods, where the cgroup's out-of-memory count concerns this agent alone. */
export const OWN_CGROUP_VARIABLE = 'LONGHAUL_OWN_CGROUP';
/** Marks every process of an attempt, so that a daemon can still be found. */
export const ATTEMPT_VARIABLE = 'LONGHAUL_ATTEMPT';

/** The time that the runner gets beyond the agent's grace period, to save the work and send the remaining log. */
export const RUNNER_EXTRA_GRACE_SECONDS = 5;
