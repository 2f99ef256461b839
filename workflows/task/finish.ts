import { ApplicationFailure, CancelledFailure, condition, startChild } from '@temporalio/workflow';
import type { TaskRecord } from '../../src/contract/api/record.js';
import { NOTIFY_CONTROLLER, notifyWorkflowIdFor } from '../../src/contract/workflow/names.js';
import type { Ending } from '../../src/contract/workflow/progress.js';
import { regularActivities, tryLocalFirst } from '../activity-calls.js';
import type { Inbox } from './inbox.js';
import { stopOptions } from './stop.js';
import type { Task } from './task.js';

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
export async function closeWorkflow(record: TaskRecord, inbox: Inbox): Promise<TaskRecord> {
  const message = record.error ?? `The task ended as ${record.status}.`;
  if (record.status === 'completed') return record;
  if (record.status !== 'cancelled') throw ApplicationFailure.nonRetryable(message, record.reason, record);
  // Temporal shows a workflow as cancelled only after a cancel request. `recordEnding` has sent one, so wait for it.
  if (!inbox.temporalCancelled) await condition(() => inbox.temporalCancelled, '10 seconds');
  throw new CancelledFailure(message);
}
