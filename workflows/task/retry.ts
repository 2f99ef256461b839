import { condition } from '@temporalio/workflow';
import type { Ending } from '../../src/contract/workflow/progress.js';
import { despiteOwnOutages, quick, remote, UNTIL_IT_WORKS } from '../activity-calls.js';
import { CANCELLED, nextAttempt, planRetry, settle } from './decide.js';
import { explain } from './explain.js';
import type { Task } from './task.js';

/**
 * Ends an agent that has not called back, and keeps the rest of its log, before the ending is recorded.
 * If the runtime cannot be reached, the ending is recorded anyway and the clean-up goes on trying.
 */
export async function stopAgent(task: Task): Promise<Ending> {
  const guess = task.inbox.state.ending ?? CANCELLED;
  let found: Ending | null = null;
  if (task.launchTried && !guess.callback) {
    const options = {
      retry: { ...UNTIL_IT_WORKS, maximumAttempts: 3 },
      startToCloseTimeout: task.plan.stopSeconds * 1000,
    };
    const steps = remote('Stop the agent and keep its log', options);
    found = await despiteOwnOutages(() => steps.stopAgent(task.ref)).catch(() => null);
  }
  return explain(task.plan, task.memory, settle(guess, found));
}

/** A task never has two live agents, so a new attempt needs proof that the last one is gone. */
async function confirmStopped(task: Task): Promise<void> {
  const { inbox } = task;
  const options = { retry: UNTIL_IT_WORKS, scheduleToCloseTimeout: '10 minutes' };
  const confirmed = remote('Make sure that the agent is gone', options).stopAgent(task.ref);
  await Promise.race([confirmed, condition(() => inbox.state.cancelled)]);
}

/** Returns the task's ending, or sets up a new attempt by the retry policy and returns nothing. */
export async function prepareRetry(task: Task, ending: Ending): Promise<Ending | undefined> {
  const { inbox, plan, ref } = task;
  const retry = planRetry(plan, ref.attempt, task.memory, ending);
  if (!retry) return ending;

  await quick('Record the attempt', (steps) => steps.recordAttempt(ref, ending));
  await task.record(
    'Record why it waits',
    'queued',
    `Attempt ${ref.attempt} ended as ${ending.reason}; another follows.`,
  );
  try {
    await confirmStopped(task);
  } catch {
    return { ...ending, error: `${ending.error} It was not tried again, because the old agent may still be running.` };
  }
  inbox.state = nextAttempt(inbox.state);
  task.memory = retry.memory;
  task.launchTried = false;
  if (!inbox.hasEnding)
    await condition(() => inbox.hasEnding, retry.delayMs, { summary: `Wait before attempt ${ref.attempt + 1}` });
  return undefined;
}
