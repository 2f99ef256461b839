import { condition, patched } from '@temporalio/workflow';
import type { Reason } from '../../src/contract/api/statuses.js';
import type { Ending, Observation, TaskPlan } from '../../src/contract/workflow/progress.js';
import { regularActivities, RETRY_FOREVER } from '../activity-calls.js';
import { deadlineOf } from './deadlines.js';
import type { Attempt } from './decide.js';
import { startTimeoutEnding, troubleEnding } from './explain.js';
import { readWaits, takeOffer, type Parking } from './park.js';
import { recordProgress } from './record-progress.js';
import { refOf, type Task } from './task.js';

/** The scheduler rewords its message as nodes come and go. Recording only this many keeps the history bounded. */
const MAX_RECORDED_MESSAGES = 20;

const VANISHED: Observation = {
  state: 'ended',
  ending: { reason: 'agent_lost', error: 'The agent vanished before it started.' },
};

type Start = { startedAt: number; ending?: undefined } | { ending: Ending };

/** Start-up trouble, and the time by which it must have cleared. */
interface GracePeriod {
  trouble: Reason;
  until: number;
}

function gracePeriodFor({ graceSeconds }: TaskPlan, trouble: Reason): GracePeriod {
  const seconds = trouble === 'unschedulable' ? graceSeconds.unschedulable : graceSeconds.other;
  return { trouble, until: Date.now() + seconds * 1000 };
}

/** A watch can lag, so the runtime is asked directly before the start is given up. */
async function inspectAgent(task: Task, attempt: Attempt): Promise<void> {
  const options = { retry: RETRY_FOREVER, scheduleToCloseTimeout: '1 minute' } as const;
  const seen = await regularActivities('Look at the agent once more', options)
    .inspectAgent(refOf(task, attempt))
    .catch(() => undefined);
  if (seen === undefined) return;
  const awaitsCheckIn = task.plan.usesRunner && seen?.state === 'running';
  task.inbox.add({ type: 'observed', observation: awaitsCheckIn ? { state: 'pending' } : (seen ?? VANISHED) });
}

/** Waits until the agent runs. Trouble that outlasts its grace period ends the attempt, as does the start time-out. */
export async function awaitStart(task: Task, attempt: Attempt): Promise<Start> {
  const { inbox, plan, view } = task;
  const isSettled = (): boolean => inbox.hasEnding || inbox.state.startedAt !== undefined;
  const startDeadline = Date.now() + plan.startTimeoutSeconds * 1000;
  let grace: GracePeriod | undefined;
  let messages = 0;

  for (;;) {
    const { ending, startedAt, waiting } = inbox.state;
    if (ending?.refusedByNode && !patched('retry-refused-pods')) return { ending: { ...ending, refusedByNode: false } };
    if (ending) return { ending };
    if (startedAt !== undefined) return { startedAt };

    const message = waiting?.message ?? null;
    if (waiting?.trouble !== grace?.trouble) grace = waiting?.trouble && gracePeriodFor(plan, waiting.trouble);
    if (message !== view.message && messages++ < MAX_RECORDED_MESSAGES)
      await recordProgress(task, attempt, { status: 'provisioning', message });

    const deadline = Math.min(startDeadline, grace?.until ?? Infinity);
    const summary =
      deadline < startDeadline
        ? `Give ${grace?.trouble} time to clear`
        : `Await the start, for up to ${plan.startTimeoutSeconds} s`;
    const hasChanged = (): boolean =>
      isSettled() ||
      inbox.state.waiting?.trouble !== waiting?.trouble ||
      (messages < MAX_RECORDED_MESSAGES && inbox.state.waiting?.message !== waiting?.message);
    if (hasChanged() || (await condition(hasChanged, Math.max(1, deadline - Date.now()), { summary }))) continue;

    await inspectAgent(task, attempt);
    if (isSettled()) continue;
    const latest = inbox.state.waiting;
    if (latest?.trouble && (latest.trouble === grace?.trouble || deadline === startDeadline))
      return { ending: inbox.end(troubleEnding(latest.trouble, latest.message)) };
    if (deadline === startDeadline) return { ending: inbox.end(startTimeoutEnding(plan, latest?.message)) };
  }
}

/** Sleeps until the callback, a cancel, a report that the agent has exited, the time-out, or the attempt's parking. */
export async function awaitCallback(task: Task, attempt: Attempt, startedAt: number): Promise<Ending | Parking> {
  const { inbox, plan } = task;
  await recordProgress(task, attempt, { status: 'running', message: null, startedAt });
  const countsFrom = Date.now();
  let deadline = deadlineOf(plan, attempt, countsFrom, { pastMs: 0 });

  while (!inbox.ending) {
    const leftMs = Math.max(1, deadline.at - Date.now());
    const summary = `Await the callback, for up to ${Math.ceil(leftMs / 1000)} s`;
    if (await condition(() => inbox.hasEnding || inbox.state.mayPark === true, leftMs, { summary })) {
      if (!inbox.hasEnding && (await takeOffer(task, attempt))) return { agentStartedAt: startedAt };
      continue;
    }
    // The runner ends a wait that is too long. So waits matter here only once the time-out seems to have passed.
    if (!plan.inputTimeoutSeconds || !patched('input-timeout')) return inbox.end(deadline.ending);
    deadline = deadlineOf(plan, attempt, countsFrom, await readWaits(task, attempt));
    if (deadline.at <= Date.now()) return inbox.end(deadline.ending);
  }
  return inbox.ending;
}
