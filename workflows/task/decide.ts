// Every decision about a task's status, as pure functions.
import { isEnded, REASON_FOR_CALLBACK, statusFor, type Reason } from '../../src/contract/api/statuses.js';
import type { CallbackPayload } from '../../src/contract/runner/callback.js';
import type { Ending, Observation, SignalOrigin, TaskPlan } from '../../src/contract/workflow/progress.js';
import { growMemory } from '../../src/lib/quantities.js';

/** What is known of the current attempt. Only `cancelled` carries over to the next one. */
export interface State {
  attempt: number;
  cancelled: boolean;
  /** Epoch milliseconds of the check-in, or of the container's start. */
  startedAt?: number;
  waiting?: { message?: string; trouble?: Reason };
  /** The runner has offered to be parked, and the workflow has yet to consider that. */
  mayPark?: boolean;
  ending?: Ending;
}

export type TaskEvent =
  | { type: 'cancel' }
  | { type: 'checkIn'; origin?: SignalOrigin }
  | { type: 'callback'; payload: CallbackPayload; origin?: SignalOrigin }
  | { type: 'observed'; observation: Observation; origin?: SignalOrigin }
  | { type: 'mayPark'; origin?: SignalOrigin }
  | { type: 'offerConsidered' }
  | { type: 'ended'; ending: Ending };

export const FIRST_STATE: State = { attempt: 1, cancelled: false };
const CANCELLED: Ending = { reason: 'user_cancelled', error: 'The task was cancelled.' };

const LOSSES: Reason[] = ['evicted', 'agent_lost'];
const DEADLINES: Reason[] = ['timeout', 'start_timeout', 'input_timeout'];

function endingForCallback(payload: CallbackPayload, origin: SignalOrigin | undefined): Ending | undefined {
  // A signal from a Temporal client has not been validated.
  if (!isEnded(payload?.status)) return undefined;
  const isRefined = origin?.reason && statusFor(origin.reason) === payload.status;
  const reason = (isRefined && origin.reason) || REASON_FOR_CALLBACK[payload.status];
  return { reason, callback: payload, finishedAt: origin?.at, fromRunner: origin?.fromRunner };
}

/** The first ending of an attempt is never replaced, and signals about another attempt are ignored. */
export function apply(state: State, event: TaskEvent, now: number): State {
  if (event.type === 'cancel') return { ...state, cancelled: true, ending: state.ending ?? CANCELLED };
  if (state.ending) return state;
  if (event.type === 'ended') return { ...state, ending: event.ending };
  if (event.type === 'offerConsidered') return { ...state, mayPark: false };
  if ((event.origin?.attempt ?? state.attempt) !== state.attempt) return state;
  if (event.type === 'mayPark') return { ...state, mayPark: true };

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

export function stateForAttempt({ cancelled }: State, attempt: number): State {
  return { attempt, cancelled, ...(cancelled && { ending: CANCELLED }) };
}

/**
 * A deadline or a loss only presumes that the agent did not finish. If stopping the agent shows that it had finished,
 * and an outage kept its report away, then the agent's own ending is the true one.
 */
export function settle(presumed: Ending, found: Ending | null): Ending {
  if (!found || presumed.callback) return presumed;
  const finished =
    found.fromRunner ||
    found.reason === 'agent_done' ||
    found.reason === 'agent_failed' ||
    found.reason === 'oom_killed';
  if (DEADLINES.includes(presumed.reason) && finished) return found;
  if (LOSSES.includes(presumed.reason) && found.fromRunner) return found;
  return presumed;
}

/**
 * The ending, if any, of an attempt that was stopped to be parked. Its work was saved beforehand, so the loss of its pod
 * is none. But its agent may have given up on the answer and finished.
 */
export function endingInsteadOfParking({ ending, cancelled }: State, found: Ending | null): Ending | undefined {
  if (ending?.callback) return ending;
  if (cancelled) return CANCELLED;
  return found?.fromRunner ? found : undefined;
}

/** One run of a task's agent. */
export interface Attempt {
  /** Names its pod, token and log. It starts at 1. */
  readonly number: number;
  /** How many earlier attempts failed. The retry policy counts these, and not attempts. */
  readonly failures: number;
  readonly memory: string | undefined;
  /** A worker launched its agent, and died before Temporal recorded that. */
  readonly wasLaunched: boolean;
  /** How much of the time-out the parked attempts that it continues have used. A retry gets the whole again. */
  readonly usedMs?: number;
}

export function firstAttempt({ memory, pastAttempts = 0, wasLaunched = false }: TaskPlan): Attempt {
  return { number: pastAttempts + 1, failures: 0, memory, wasLaunched };
}

export interface Retry {
  attempt: Attempt;
  delayMs: number;
}

/** The attempt that follows this ending, or undefined if the ending is the task's. */
export function planRetry(plan: TaskPlan, last: Attempt, { reason, refusedByNode }: Ending): Retry | undefined {
  const { maximumAttempts, initialInterval, backoffCoefficient, maximumInterval, nonRetryableErrorTypes } = plan.retry;
  const failures = last.failures + 1;
  if ((maximumAttempts > 0 && failures >= maximumAttempts) || nonRetryableErrorTypes.includes(reason)) return undefined;

  const retryWith = (memory: string | undefined): Retry => ({
    attempt: { number: last.number + 1, failures, memory, wasLaunched: false },
    delayMs: Math.ceil(Math.min(maximumInterval, initialInterval * backoffCoefficient ** last.failures)),
  });
  if (LOSSES.includes(reason) || refusedByNode) return retryWith(last.memory);
  if (reason !== 'oom_killed' || !plan.retryOnOom || !last.memory) return undefined;
  const more = growMemory(last.memory, plan.retryOnOom.factor, plan.retryOnOom.maxMemory);
  return more === undefined ? undefined : retryWith(more);
}
