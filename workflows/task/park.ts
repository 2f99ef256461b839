import { condition } from '@temporalio/workflow';
import type { Ending, Waits } from '../../src/contract/workflow/progress.js';
import { regularActivities, RETRY_FOREVER, tryLocalFirst } from '../activity-calls.js';
import { attemptAfterAnswer, deadlineOf, timeLeftMs } from './deadlines.js';
import { endingInsteadOfParking, type Attempt } from './decide.js';
import { recordProgress } from './record-progress.js';
import { stopForCertain } from './stop.js';
import { refOf, type Task } from './task.js';

const NOT_STOPPED: Ending = {
  reason: 'agent_lost',
  error: 'The agent could not be stopped to wait for its answer. The task cannot go on while it may still be running.',
};

/** An attempt that is to be stopped until its question is answered. */
export interface Parking {
  /** When its agent began to run, in epoch milliseconds. */
  agentStartedAt: number;
}

export function readWaits(task: Task, attempt: Attempt): Promise<Waits> {
  return tryLocalFirst('Read its waits for a person', (activities) => activities.readWaits(refOf(task, attempt)));
}

/** Returns false if the answer has come since the runner made its offer. */
export function takeOffer(task: Task, attempt: Attempt): Promise<boolean> {
  task.inbox.add({ type: 'offerConsidered' });
  return tryLocalFirst('Decide to park the task', (activities) => activities.beginParking(refOf(task, attempt)));
}

/**
 * Stops the agent, frees its slot, and waits for the answer and then for a slot.
 * Returns the attempt that goes on, or the task's ending.
 */
export async function park(task: Task, attempt: Attempt, { agentStartedAt }: Parking): Promise<Attempt | Ending> {
  const { inbox } = task;
  const stop = await stopForCertain(task, attempt);
  const ending = endingInsteadOfParking(inbox.state, stop?.found ?? null);
  if (ending || !stop) return ending ?? NOT_STOPPED;

  inbox.beginAttempt(attempt.number + 1);
  const waits = await regularActivities('Free the slot', { retry: RETRY_FOREVER }).parkTask(refOf(task, attempt));
  const next = await awaitAnswer(task, attempt, agentStartedAt, { ...waits, since: waits.since ?? Date.now() });
  if ('reason' in next) return next;

  await recordProgress(task, attempt, { status: 'queued', message: 'Answered. Waiting for a free slot.' });
  await condition(() => inbox.slotGrantedAfter >= attempt.number || inbox.hasEnding);
  return inbox.ending ?? next;
}

async function awaitAnswer(
  task: Task,
  attempt: Attempt,
  startedAt: number,
  waits: Waits & { since: number },
): Promise<Attempt | Ending> {
  const { inbox, plan } = task;
  const deadline = deadlineOf(plan, attempt, startedAt, waits);
  const isAnswered = (): boolean => inbox.answeredAttempt >= attempt.number;
  await condition(() => isAnswered() || inbox.hasEnding, Math.max(1, deadline.at - Date.now()), {
    summary: 'Await the answer, without a slot',
  });
  if (inbox.ending) return inbox.ending;

  // An answer counts from when it was stored, even if an outage has kept its signal away.
  const { answeredAt = isAnswered() ? Date.now() : undefined } = await readWaits(task, attempt);
  if (answeredAt === undefined) return inbox.end(deadline.ending);
  const next = attemptAfterAnswer(plan, attempt, startedAt, { ...waits, answeredAt });
  if (timeLeftMs(plan, next) > 0) return next;
  return inbox.end(plan.inputTimeoutSeconds ? { reason: 'timeout' } : deadline.ending);
}
