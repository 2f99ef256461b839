export const ACTIVE_STATUSES = ['queued', 'provisioning', 'running'] as const;
export const ENDED_STATUSES = ['completed', 'failed', 'timed_out', 'cancelled'] as const;
export const STATUSES = [...ACTIVE_STATUSES, ...ENDED_STATUSES] as const;

export type Status = (typeof STATUSES)[number];
export type EndedStatus = (typeof ENDED_STATUSES)[number];

export const REASONS = [
  'agent_done',
  'agent_failed',
  'timeout',
  'user_cancelled',
  'terminated',
  'invalid_task',
  'queue_full',
  'dependency_unavailable',
  'brief_assembly_failed',
  'image_unavailable',
  'unschedulable',
  'start_timeout',
  'launch_failed',
  'config_error',
  'oom_killed',
  'out_of_disk',
  'evicted',
  'agent_lost',
  'stalled',
  'workspace_failed',
  'output_policy',
  'budget_exceeded',
  'setup_failed',
  'verification_failed',
  'input_timeout',
] as const;

export type Reason = (typeof REASONS)[number];

/** The `message` of a task that `needs_input`. */
export const AWAITS_PERSON = 'Waiting for a person to answer.';

export const PARKED = `${AWAITS_PERSON} Its work is saved, and it holds no slot meanwhile.`;

export function isEnded(status: unknown): status is EndedStatus {
  return (ENDED_STATUSES as readonly unknown[]).includes(status);
}

/** A reason implies its status, so the two can never disagree. */
export function statusFor(reason: Reason): EndedStatus {
  if (reason === 'agent_done') return 'completed';
  if (reason === 'timeout' || reason === 'input_timeout') return 'timed_out';
  if (reason === 'user_cancelled' || reason === 'terminated') return 'cancelled';
  return 'failed';
}

export const REASON_FOR_CALLBACK: Record<EndedStatus, Reason> = {
  completed: 'agent_done',
  failed: 'agent_failed',
  timed_out: 'timeout',
  cancelled: 'user_cancelled',
};
