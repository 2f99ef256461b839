import { CANCELLERS } from '../../../contract/api/cancellers.js';
import type { TaskRecord } from '../../../contract/api/record.js';
import type { Reason } from '../../../contract/api/statuses.js';

/** Why a task or an attempt ended, in plain words. The record's `error` has the details and what to do. */
export const REASON_LABELS: Record<Reason, string> = {
  agent_done: 'The agent finished',
  agent_failed: 'The agent failed',
  timeout: 'It ran past its time limit',
  user_cancelled: 'Someone cancelled it',
  terminated: 'Its workflow was terminated',
  invalid_task: 'The request was not valid',
  queue_full: 'The queue was full',
  dependency_unavailable: 'A service it needs was unavailable',
  brief_assembly_failed: 'Its brief could not be put together',
  image_unavailable: 'Its image could not be pulled',
  unschedulable: 'No node had room for it',
  start_timeout: 'The agent did not start in time',
  launch_failed: 'The agent could not be launched',
  config_error: 'Something in its set-up is missing or wrong',
  oom_killed: 'It ran out of memory',
  out_of_disk: 'It passed its disk limit',
  evicted: 'Its pod was evicted',
  agent_lost: 'The agent disappeared',
  stalled: 'The agent went silent',
  workspace_failed: 'Git failed in its workspace',
  output_policy: 'It did not deliver the required files',
  budget_exceeded: 'It went over its budget',
  setup_failed: 'Its set-up command failed',
  verification_failed: 'Its work did not pass the check',
  input_timeout: 'Nobody answered in time',
};

const CANCELLER_LABELS = new Map<string, string>([
  [CANCELLERS.temporal, 'a Temporal client'],
  [CANCELLERS.trigger, 'its trigger'],
  [CANCELLERS.hangUp, 'its chat caller, who hung up'],
  [CANCELLERS.callback, 'its own agent'],
]);

/** The name of the key that cancelled the task, or what else did. */
export function describeCanceller({ cancelled_by }: TaskRecord): string | null {
  return cancelled_by && (CANCELLER_LABELS.get(cancelled_by) ?? cancelled_by);
}
