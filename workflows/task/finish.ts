import { ApplicationFailure, CancelledFailure, condition, startChild } from '@temporalio/workflow';
import type { TaskRecord, TaskResult } from '../../src/contract/api/record.js';
import type { Reason } from '../../src/contract/api/statuses.js';
import { NOTIFY_CONTROLLER, notifyWorkflowIdFor } from '../../src/contract/workflow/names.js';
import type { Ending } from '../../src/contract/workflow/progress.js';
import { regularActivities, tryLocalFirst } from '../activity-calls.js';
import type { Inbox } from './inbox.js';
import { stopOptions } from './stop.js';
import type { Task } from './task.js';

/** The same request would end the same way, or spend its budget again, so a caller's retry policy leaves these alone. */
const NOT_WORTH_RETRYING: (Reason | null)[] = [
  'invalid_task',
  'config_error',
  'image_unavailable',
  'oom_killed',
  'budget_exceeded',
];

export async function recordEnding({ plan, view }: Task, ending: Ending): Promise<TaskRecord> {
  const record = await tryLocalFirst(`Record the ending: ${ending.reason}`, (activities) =>
    activities.recordEnding(plan.taskId, ending),
  );
  view.show({ status: record.status, reason: record.reason, message: record.error, attempt: record.attempt });
  return record;
}

/** If this fails, a periodic job finishes the clean-up. */
export async function cleanUp({ plan }: Task): Promise<void> {
  await regularActivities('Clean up', stopOptions(plan))
    .cleanUp(plan.taskId)
    .catch(() => undefined);
}

export async function startControllerNotification({ plan }: Task): Promise<void> {
  if (!plan.hasController) return;
  await startChild(NOTIFY_CONTROLLER, {
    workflowId: notifyWorkflowIdFor(plan.taskId),
    args: [plan.taskId],
    parentClosePolicy: 'ABANDON',
    staticSummary: 'Tell the controller of the ending',
    // The start fails only if this notification is already running.
  }).catch(() => undefined);
}

/** Completes, fails or cancels the workflow, so that its status in Temporal matches the task's. */
export async function closeWorkflow(record: TaskResult, inbox: Inbox): Promise<TaskResult> {
  const message = record.error ?? `The task ended as ${record.status}.`;
  if (record.status === 'completed') return record;
  if (record.status !== 'cancelled') {
    // A retry runs a new task, which a caller who named an existing one by its id has not asked for.
    const nonRetryable = record.deduplicated === true || NOT_WORTH_RETRYING.includes(record.reason);
    throw new ApplicationFailure(message, record.reason, nonRetryable, [record]);
  }
  // Temporal shows a workflow as cancelled only after a cancel request. `recordEnding` has sent one, so wait for it.
  if (!inbox.temporalCancelled) await condition(() => inbox.temporalCancelled, '10 seconds');
  throw new CancelledFailure(message, [record]);
}
