import { ApplicationFailure, CancelledFailure, condition, startChild } from '@temporalio/workflow';
import type { TaskRecord } from '../../src/contract/api/record.js';
import { NOTIFY_CONTROLLER, notifyWorkflowIdFor } from '../../src/contract/workflow/names.js';
import type { Ending } from '../../src/contract/workflow/progress.js';
import { quick, remote, UNTIL_IT_WORKS } from '../activity-calls.js';
import type { Inbox } from './inbox.js';
import type { Task } from './task.js';

export async function recordEnding(task: Task, ending: Ending): Promise<TaskRecord> {
  const record = await quick(`Record the ending: ${ending.reason}`, (steps) =>
    steps.recordEnding(task.plan.taskId, ending),
  );
  task.show({ status: record.status, reason: record.reason, message: record.error, attempt: record.attempt });
  return record;
}

/** What a few tries cannot remove is left to the sweep, so that the caller gets the result. */
export async function cleanUp({ plan }: Task): Promise<void> {
  const options = { retry: { ...UNTIL_IT_WORKS, maximumAttempts: 3 }, startToCloseTimeout: plan.stopSeconds * 1000 };
  await remote('Clean up', options)
    .cleanUp(plan.taskId)
    .catch(() => undefined);
}

export async function tellController({ plan }: Task): Promise<void> {
  if (!plan.hasController) return;
  await startChild(NOTIFY_CONTROLLER, {
    workflowId: notifyWorkflowIdFor(plan.taskId),
    args: [plan.taskId],
    parentClosePolicy: 'ABANDON',
    staticSummary: 'Tell the controller of the ending',
    // Only a notice that is already under way can make this fail.
  }).catch(() => undefined);
}

/** Closes the workflow so that Temporal's own list tells the truth. */
export async function conclude(record: TaskRecord, inbox: Inbox): Promise<TaskRecord> {
  const message = record.error ?? `The task ended as ${record.status}.`;
  if (record.status === 'completed') return record;
  if (record.status !== 'cancelled') throw ApplicationFailure.nonRetryable(message, record.reason, record);
  // Temporal shows a workflow as cancelled only if that was requested; recording the ending has done so.
  if (!inbox.temporalCancelled) await condition(() => inbox.temporalCancelled, '10 seconds');
  throw new CancelledFailure(message);
}
