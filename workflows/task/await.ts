import { condition } from '@temporalio/workflow';
import type { Observation } from '../../src/contract/workflow/progress.js';
import { remote, UNTIL_IT_WORKS } from '../activity-calls.js';
import { startTimeoutEnding, troubleEnding } from './explain.js';
import type { Task } from './task.js';

// A scheduler rewords its message as nodes come and go; history must not grow with it.
const MAX_MESSAGES = 20;

/** No timer runs while a task waits its turn. */
export async function awaitSlot(task: Task): Promise<void> {
  const { inbox } = task;
  if (inbox.hasSlot || inbox.hasEnding) return;
  task.show({ message: 'Waiting for a free slot.' });
  await condition(() => inbox.hasSlot || inbox.hasEnding);
}

export async function awaitEnding(task: Task): Promise<void> {
  const { inbox, plan } = task;
  await awaitStart(task);
  if (inbox.hasEnding) return;
  await task.record('Record that the agent runs', 'running', null);
  if (inbox.hasEnding) return;
  const summary = `Await the callback, for up to ${plan.timeoutSeconds} s`;
  const ended = await condition(() => inbox.hasEnding, plan.timeoutSeconds * 1000, { summary });
  if (!ended) inbox.add({ type: 'ended', ending: { reason: 'timeout' } });
}

/** A watch can be behind, so the runtime is asked before a start is given up. */
async function lookAgain(task: Task): Promise<void> {
  const options = { retry: UNTIL_IT_WORKS, scheduleToCloseTimeout: '1 minute' };
  const seen = await remote('Look at the agent once more', options)
    .inspectAgent(task.ref)
    .catch(() => undefined);
  if (seen === undefined) return;
  const lost: Observation = {
    state: 'ended',
    ending: { reason: 'agent_lost', error: 'The agent vanished before it started.' },
  };
  const awaitsCheckIn = task.plan.usesRunner && seen?.state === 'running';
  task.inbox.add({ type: 'observed', observation: awaitsCheckIn ? { state: 'pending' } : (seen ?? lost) });
}

async function awaitStart(task: Task): Promise<void> {
  const { inbox, plan } = task;
  const isSettled = (): boolean => inbox.hasEnding || inbox.state.startedAt !== undefined;
  const startDeadline = Date.now() + plan.startTimeoutSeconds * 1000;
  let trouble: { reason: string; until: number } | undefined;

  for (let messages = 0; !isSettled();) {
    const { waiting } = inbox.state;
    const message = waiting?.message ?? null;
    if (waiting?.trouble !== trouble?.reason) {
      const grace = waiting?.trouble === 'unschedulable' ? plan.graceSeconds.unschedulable : plan.graceSeconds.other;
      trouble = waiting?.trouble && { reason: waiting.trouble, until: Date.now() + grace * 1000 };
    }
    if (message !== task.shown.message && messages++ < MAX_MESSAGES)
      await task.record('Record why it waits', 'provisioning', message);

    const deadline = Math.min(startDeadline, trouble?.until ?? Infinity);
    const summary =
      deadline < startDeadline
        ? `Give ${trouble?.reason} time to clear`
        : `Await the start, for up to ${plan.startTimeoutSeconds} s`;
    const hasNews = (): boolean =>
      isSettled() ||
      inbox.state.waiting?.trouble !== waiting?.trouble ||
      (messages < MAX_MESSAGES && inbox.state.waiting?.message !== waiting?.message);
    if (hasNews() || (await condition(hasNews, Math.max(1, deadline - Date.now()), { summary }))) continue;

    await lookAgain(task);
    if (isSettled()) return;
    const now = inbox.state.waiting;
    if (now?.trouble && (now.trouble === trouble?.reason || deadline === startDeadline)) {
      inbox.add({ type: 'ended', ending: troubleEnding(now.trouble, now.message) });
    } else if (deadline === startDeadline) inbox.add({ type: 'ended', ending: startTimeoutEnding(plan, now?.message) });
  }
}
