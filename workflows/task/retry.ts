import { condition } from '@temporalio/workflow';
import type { Ending } from '../../src/contract/workflow/progress.js';
import { tryLocalFirst } from '../activity-calls.js';
import type { Attempt, Retry } from './decide.js';
import type { PreLaunchState } from './prepare.js';
import { recordProgress } from './record-progress.js';
import { refOf, type Task } from './task.js';

export async function recordFailedAttempt(task: Task, attempt: Attempt, ending: Ending): Promise<void> {
  await tryLocalFirst('Record the attempt', (activities) => activities.recordAttempt(refOf(task, attempt), ending));
  const message = `Attempt ${attempt.number} ended as ${ending.reason}; another follows.`;
  await recordProgress(task, attempt, { status: 'queued', message });
}

/** Waits out the delay before the next attempt. Signals count for that attempt from here on. */
export async function backOff(
  { inbox }: Task,
  { attempt, delayMs }: Retry,
  last: PreLaunchState,
): Promise<PreLaunchState> {
  inbox.beginAttempt(attempt.number);
  if (!inbox.hasEnding)
    await condition(() => inbox.hasEnding, delayMs, { summary: `Wait before attempt ${attempt.number}` });
  // Frozen by saved histories: if the last attempt never tried a launch, this one may still launch as a local activity.
  return { ending: inbox.ending, launchLocally: last.launchLocally && last.ending !== undefined };
}
