import {
  ActivityFailure,
  CancellationScope,
  condition,
  isCancellation,
  sleep,
  type RetryPolicy,
} from '@temporalio/workflow';
import type { Reason } from '../../src/contract/api/statuses.js';
import { STEP_ERRORS, type StepErrorType } from '../../src/contract/workflow/errors.js';
import type { Ending, LaunchRequest } from '../../src/contract/workflow/progress.js';
import {
  applicationFailureIn,
  despiteOwnOutages,
  hasType,
  quick,
  remote,
  TO_ITS_END,
  UNTIL_IT_WORKS,
  type Call,
} from '../activity-calls.js';
import type { Task } from './task.js';

const NEVER_RETRIED = ['BriefAssemblyError', 'ImageResolutionError', 'InvalidTaskError'];
const AWAITS_TURN = { message: 'Waiting for its turn to create a pod.', summary: 'Wait for its turn to create a pod' };

/** The request's `retry`, as the Temporal retry policy of the dispatch activities. */
function policyFor({ plan: { retry } }: Task, ...handledHere: StepErrorType[]): RetryPolicy {
  return {
    ...retry,
    maximumAttempts: retry.maximumAttempts || Infinity,
    nonRetryableErrorTypes: [...NEVER_RETRIED, ...retry.nonRetryableErrorTypes, ...handledHere],
  };
}

function endingFor(error: unknown, fallback: Reason): Ending {
  const failure = applicationFailureIn(error);
  const known = Object.hasOwn(STEP_ERRORS, failure?.type ?? '')
    ? STEP_ERRORS[failure?.type as StepErrorType]
    : undefined;
  const cause = error instanceof ActivityFailure ? error.cause : error;
  return { reason: known?.reason ?? fallback, error: cause instanceof Error ? cause.message : String(cause) };
}

/** Runs a step until it is done or the task has an ending. Its failure becomes that ending. */
async function dispatch({ inbox }: Task, reasonIfItFails: Reason, run: () => Promise<unknown>): Promise<void> {
  if (inbox.hasEnding) return;
  const scope = new CancellationScope();
  let done = false;
  void condition(() => done || inbox.hasEnding).then(() => done || scope.cancel());
  try {
    await scope.run(() => despiteOwnOutages(run));
  } catch (error) {
    if (!isCancellation(error) || !inbox.hasEnding)
      inbox.add({ type: 'ended', ending: endingFor(error, reasonIfItFails) });
  } finally {
    done = true;
  }
}

function prepare(
  task: Task,
  summary: string,
  step: 'resolveDependencies' | 'assembleBrief',
  reasonIfItFails: Reason,
): Promise<void> {
  let tries = 0;
  const call: Call<unknown> = (steps) => {
    if (tries++ > 0) task.mayLaunchLocally = false;
    return steps[step](task.plan.taskId);
  };
  return dispatch(task, reasonIfItFails, () => quick(summary, call, policyFor(task)));
}

export function resolveDependencies(task: Task): Promise<void> {
  return prepare(task, 'Resolve dependencies', 'resolveDependencies', 'dependency_unavailable');
}

export function assembleBrief(task: Task): Promise<void> {
  return prepare(task, 'Assemble the brief', 'assembleBrief', 'brief_assembly_failed');
}

/** The words for a failed launch that only has to wait. */
function waitAfter(error: unknown): typeof AWAITS_TURN | undefined {
  if (hasType(error, 'PodPaceError')) return AWAITS_TURN;
  if (!hasType(error, 'QuotaFullError')) return undefined;
  const message = `Waiting for room in the quota: ${applicationFailureIn(error)?.message}`;
  return { message, summary: 'Wait for room in the quota' };
}

export function launchAgent(task: Task): Promise<void> {
  const order: LaunchRequest = { ...task.ref, memory: task.memory };
  const summary = order.attempt === 1 ? 'Launch the agent' : `Launch the agent, attempt ${order.attempt}`;
  return dispatch(task, 'launch_failed', async () => {
    const { mayLaunchLocally } = task;
    task.mayLaunchLocally = false;
    task.launchTried = true;
    try {
      const retry = policyFor(task, 'QuotaFullError', 'PodPaceError');
      const delay = await (mayLaunchLocally
        ? quick(summary, (steps) => steps.launchAgent(order), retry, TO_ITS_END)
        : remote(summary, { retry }).launchAgent(order));
      if (delay) {
        task.show({ message: AWAITS_TURN.message });
        await sleep(delay.waitMs, { summary: AWAITS_TURN.summary });
        order.hadTurn = true;
        await remote(summary, { retry }).launchAgent(order);
      }
    } catch (error) {
      const wait = waitAfter(error);
      if (!wait) throw error;
      // Temporal's own retries do the waiting: they add no history and hold no slot.
      task.show({ message: wait.message });
      order.hadTurn = true;
      await remote(`${wait.summary}, then launch`, { retry: UNTIL_IT_WORKS }).launchAgent(order);
    }
    task.show({ status: 'provisioning', message: null, attempt: order.attempt });
  });
}
