import { condition, type ActivityOptions } from '@temporalio/workflow';
import type { Ending, TaskPlan } from '../../src/contract/workflow/progress.js';
import { regularActivities, repeatAfterOutages, RETRY_FOREVER } from '../activity-calls.js';
import { settle, type Attempt } from './decide.js';
import { refOf, type Task } from './task.js';

/** Only a few tries, so that a runtime that is down does not keep the result from the caller. */
export function stopOptions({ stopSeconds }: TaskPlan): ActivityOptions {
  return { retry: { ...RETRY_FOREVER, maximumAttempts: 3 }, startToCloseTimeout: stopSeconds * 1000 };
}

/**
 * Stops an agent that has not called back, and keeps the rest of its log. Returns the attempt's true ending.
 * If the runtime cannot be reached, the presumed ending stands and the clean-up goes on trying.
 */
export async function stopAgent(task: Task, attempt: Attempt, presumed: Ending): Promise<Ending> {
  if (presumed.callback) return presumed;
  const activities = regularActivities('Stop the agent and keep its log', stopOptions(task.plan));
  const found = await repeatAfterOutages(() => activities.stopAgent(refOf(task, attempt))).catch(() => null);
  return settle(presumed, found);
}

/**
 * A task never has two live agents, so a new attempt needs proof that the last agent is gone. Returns undefined if there
 * is none. A cancel ends the wait, since the next attempt will then launch nothing.
 */
export function stopForCertain(task: Task, attempt: Attempt): Promise<{ found: Ending | null } | undefined> {
  const options = { retry: RETRY_FOREVER, scheduleToCloseTimeout: '10 minutes' } as const;
  const stopped = regularActivities('Make sure that the agent is gone', options).stopAgent(refOf(task, attempt));
  return Promise.race([stopped, condition(() => task.inbox.state.cancelled)]).then(
    (found) => ({ found: found ?? null }),
    () => undefined,
  );
}
