import { workflowInfo } from '@temporalio/workflow';
import { BODY_JSON_LIMITS } from '../../src/contract/api/limits.js';
import type { TaskResult } from '../../src/contract/api/record.js';
import type { Takeover } from '../../src/contract/workflow/progress.js';
import { cutBelow } from '../../src/lib/json-size.js';
import { regularActivities, RETRY_FOREVER, tryLocalFirst } from '../activity-calls.js';
import type { Inbox } from './inbox.js';
import type { Reset } from '../interceptors/reset.js';
import { showNotYetAdmitted, showRecord, StatusView } from './status-view.js';
import type { Task } from './task.js';

function takeOver(request: unknown, { resetRunId }: Reset): Promise<Takeover> {
  const options = { retry: RETRY_FOREVER, startToCloseTimeout: '10 minutes' } as const;
  return regularActivities('Take the task over after a reset', options).takeOverAfterReset(request, resetRunId);
}

/** Validates and stores the request, unless the API has. A refused or already ended task comes back as its record. */
export async function admit(
  request: unknown,
  reset: Reset | undefined,
  inbox: Inbox,
): Promise<{ task: Task } | { record: TaskResult }> {
  showNotYetAdmitted();
  // No field may nest this deep, so what is left is still refused.
  const shallow = cutBelow(BODY_JSON_LIMITS.task.depth, request);
  const wasReset = typeof reset?.resetRunId === 'string';
  const { input, pastAttempts } = wasReset ? await takeOver(shallow, reset) : { input: shallow, pastAttempts: 0 };
  if (pastAttempts > 0) inbox.beginAttempt(pastAttempts + 1);

  const { cronSchedule, attempt } = workflowInfo();
  const origin = { isRepeat: wasReset || cronSchedule !== undefined || attempt > 1, pastAttempts };
  const admission = await tryLocalFirst('Check the request', (activities) => activities.admitTask(input, origin));
  if ('record' in admission) {
    showRecord(admission.record, admission.useSearchAttributes);
    return admission;
  }
  const { plan } = admission;
  if (plan.cancelRequested) inbox.add({ type: 'cancel' });
  return { task: { plan, inbox, view: new StatusView(plan) } };
}
