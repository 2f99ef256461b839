// Every decision about a task's status, as pure functions.
import { isEnded, REASON_FOR_CALLBACK, type Reason } from '../../src/contract/api/statuses.js';
import type { CallbackPayload } from '../../src/contract/runner/callback.js';
import type { Ending, Observation, SignalOrigin, TaskPlan } from '../../src/contract/workflow/progress.js';
import { growMemory } from '../../src/lib/quantities.js';

/** What is known of the current attempt. A cancel outlasts attempts. */
export interface State {
  attempt: number;
  cancelled: boolean;
  /** Epoch milliseconds of the check-in, or of the container's start. */
  startedAt?: number;
  waiting?: { message?: string; trouble?: Reason };
  ending?: Ending;
}

export type TaskEvent =
  | { type: 'cancel' }
  | { type: 'checkIn'; origin?: SignalOrigin }
  | { type: 'callback'; payload: CallbackPayload; origin?: SignalOrigin }
  | { type: 'observed'; observation: Observation; origin?: SignalOrigin }
  | { type: 'ended'; ending: Ending };

export const FIRST_STATE: State = { attempt: 1, cancelled: false };
export const CANCELLED: Ending = { reason: 'user_cancelled', error: 'The task was cancelled.' };

const LOSSES: Reason[] = ['evicted', 'agent_lost'];
const DEADLINES: Reason[] = ['timeout', 'start_timeout'];

function endingForCallback(payload: CallbackPayload, origin: SignalOrigin | undefined): Ending | undefined {
  // A Temporal client can signal anything.
  if (!isEnded(payload?.status)) return undefined;
  const reason = (payload.status === 'failed' && origin?.reason) || REASON_FOR_CALLBACK[payload.status];
  return { reason, callback: payload, finishedAt: origin?.at, fromRunner: origin?.fromRunner };
}

/** The first ending of an attempt is never replaced, and news of another attempt is ignored. */
export function apply(state: State, event: TaskEvent, now: number): State {
  if (event.type === 'cancel') return { ...state, cancelled: true, ending: state.ending ?? CANCELLED };
  if (state.ending) return state;
  if (event.type === 'ended') return { ...state, ending: event.ending };
  if ((event.origin?.attempt ?? state.attempt) !== state.attempt) return state;

  const running = (at: number | undefined): State => ({
    ...state,
    startedAt: state.startedAt ?? at ?? now,
    waiting: undefined,
  });
  if (event.type === 'checkIn') return running(event.origin?.at);
  if (event.type === 'callback') return { ...state, ending: endingForCallback(event.payload, event.origin) };
  const { observation } = event;
  if (observation?.state === 'ended') return { ...state, ending: observation.ending };
  if (observation?.state === 'running') return running(observation.startedAt);
  if (observation?.state !== 'pending' || state.startedAt) return state;
  return { ...state, waiting: { message: observation.message, trouble: observation.trouble } };
}

/**
 * A deadline or a loss is only the workflow's guess that the agent did not finish.
 * If stopping the agent shows that it had, unheard because something was down, its own ending is the true one.
 */
export function settle(guess: Ending, found: Ending | null): Ending {
  if (!found || guess.callback) return guess;
  const finished =
    found.fromRunner ||
    found.reason === 'agent_done' ||
    found.reason === 'agent_failed' ||
    found.reason === 'oom_killed';
  if (DEADLINES.includes(guess.reason) && finished) return found;
  if (LOSSES.includes(guess.reason) && found.fromRunner) return found;
  return guess;
}

export interface Retry {
  delayMs: number;
  memory: string | undefined;
}

/** How the next attempt starts, or undefined if this ending is the task's. */
export function planRetry(
  plan: TaskPlan,
  attempt: number,
  memory: string | undefined,
  { reason }: Ending,
): Retry | undefined {
  const { maximumAttempts, initialInterval, backoffCoefficient, maximumInterval, nonRetryableErrorTypes } = plan.retry;
  if ((maximumAttempts > 0 && attempt >= maximumAttempts) || nonRetryableErrorTypes.includes(reason)) return undefined;
  const delayMs = Math.ceil(Math.min(maximumInterval, initialInterval * backoffCoefficient ** (attempt - 1)));
  if (LOSSES.includes(reason)) return { delayMs, memory };
  if (reason !== 'oom_killed' || !plan.retryOnOom || !memory) return undefined;
  const more = growMemory(memory, plan.retryOnOom.factor, plan.retryOnOom.maxMemory);
  return more === undefined ? undefined : { delayMs, memory: more };
}

export function nextAttempt(state: State): State {
  return { attempt: state.attempt + 1, cancelled: state.cancelled, ...(state.cancelled && { ending: CANCELLED }) };
}
