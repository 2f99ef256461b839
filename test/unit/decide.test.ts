import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ENDED_STATUSES, REASON_FOR_CALLBACK, REASONS } from '../../src/contract/api/statuses.js';
import { apply, FIRST_STATE, firstAttempt, planRetry, settle, stateForAttempt } from '../../workflows/task/decide.js';

const SEEDED = { seed: 20_261_221, numRuns: 3000 };
const retry = {
  maximumAttempts: 3,
  initialInterval: 1000,
  backoffCoefficient: 2,
  maximumInterval: 3000,
  nonRetryableErrorTypes: [],
};
const plan = (changes = {}, fields = {}) => ({ retry: { ...retry, ...changes }, ...fields });

const origin = fc.option(fc.record({ attempt: fc.integer({ min: 1, max: 3 }) }), { nil: undefined });
const ending = (...reasons) => fc.record({ reason: fc.constantFrom(...reasons) });
const observation = fc.oneof(
  fc.constantFrom({ state: 'running' }, { state: 'pending' }, { state: 'pending', trouble: 'unschedulable' }, null),
  fc.record({
    state: fc.constant('ended'),
    ending: ending('agent_done', 'agent_failed', 'evicted', 'agent_lost', 'oom_killed'),
  }),
);
const event = fc.oneof(
  fc.constant({ type: 'cancel' }),
  fc.record({ type: fc.constant('checkIn'), origin }),
  fc.record({
    type: fc.constant('callback'),
    origin,
    payload: fc.option(fc.record({ status: fc.constantFrom(...ENDED_STATUSES, 'junk') })),
  }),
  { weight: 3, arbitrary: fc.record({ type: fc.constant('observed'), origin, observation }) },
  fc.record({ type: fc.constant('ended'), ending: ending('timeout', 'start_timeout') }),
);
// A null step lets the workflow's own code run. Any number of events can arrive between two such steps.
const schedule = fc.array(fc.option(event, { freq: 3 }), { maxLength: 25, size: 'max' });

function play(steps) {
  let state = FIRST_STATE;
  let attempt = firstAttempt(plan());
  const attempts = [];
  let final;
  for (const step of [...steps, null]) {
    if (step) state = apply(state, step, 1);
    else if (state.ending && !final) {
      attempts.push(state.ending.reason);
      attempt = planRetry(plan(), attempt, state.ending)?.attempt;
      if (attempt) state = stateForAttempt(state, attempt.number);
      else final = state.ending;
    }
  }
  return { state, attempts, final };
}

/** An independent model of the rules, computed from the events alone. */
function expectedReasons(steps) {
  const reasons = [];
  let first;
  let cancelled = false;
  for (const step of [...steps, null]) {
    const attempt = reasons.length + 1;
    if (step?.type === 'cancel') [cancelled, first] = [true, first ?? 'user_cancelled'];
    else if (step && (!step.origin || step.origin.attempt === attempt)) {
      first ??= (step.ending ?? step.observation?.ending)?.reason ?? REASON_FOR_CALLBACK[step.payload?.status];
    } else if (!step && first) {
      reasons.push(first);
      if (!['evicted', 'agent_lost'].includes(first) || attempt === 3) break;
      first = cancelled ? 'user_cancelled' : undefined;
    }
  }
  return reasons;
}

describe('signals, cancels and deadlines in any order', () => {
  test('each attempt ends with the first ending that was meant for it', () => {
    fc.assert(
      fc.property(schedule, (steps) => {
        expect(play(steps).attempts).toEqual(expectedReasons(steps));
      }),
      SEEDED,
    );
  });

  test("nothing changes a task's ending", () => {
    fc.assert(
      fc.property(schedule, schedule, (before, after) => {
        const { final } = play(before);
        fc.pre(final !== undefined);
        expect(play([...before, null, ...after]).state.ending).toEqual(final);
      }),
      SEEDED,
    );
  });

  test('a cancel always ends the task', () => {
    fc.assert(
      fc.property(schedule, (steps) => {
        expect(play([...steps, { type: 'cancel' }, null]).final).toBeDefined();
      }),
      SEEDED,
    );
  });

  test('an attempt that has started never waits again', () => {
    fc.assert(
      fc.property(fc.array(event), (events) => {
        const state = events.reduce((now, next) => apply(now, next, 2), apply(FIRST_STATE, { type: 'checkIn' }, 1));
        expect([state.startedAt, state.waiting]).toEqual([1, undefined]);
      }),
      SEEDED,
    );
  });
});

describe('retries', () => {
  test('only an evicted or lost agent is retried, after a growing delay', () => {
    expect(REASONS.filter((reason) => planRetry(plan(), firstAttempt({ memory: '1Gi' }), { reason }))).toEqual([
      'evicted',
      'agent_lost',
    ]);
    const delays = [0, 1, 2, 2000].map(
      (failures) =>
        planRetry(plan({ maximumAttempts: 0 }), { number: failures + 1, failures }, { reason: 'evicted' }).delayMs,
    );
    expect(delays).toEqual([1000, 2000, 3000, 3000]);
  });

  test('a pod that its node refused is retried, within the policy', () => {
    const refused = { reason: 'unschedulable', refusedByNode: true };
    expect(planRetry(plan(), firstAttempt({}), refused)).toMatchObject({ attempt: { number: 2, failures: 1 } });
    expect(planRetry(plan({ maximumAttempts: 1 }), firstAttempt({}), refused)).toBeUndefined();
    expect(planRetry(plan({ nonRetryableErrorTypes: ['unschedulable'] }), firstAttempt({}), refused)).toBeUndefined();
  });

  test("the limit and the delay count failures, whatever the attempt's number", () => {
    const after = (failures) => planRetry(plan(), { number: 7, failures }, { reason: 'evicted' });
    expect(after(0)).toMatchObject({ delayMs: 1000, attempt: { number: 8, failures: 1 } });
    expect(after(2)).toBeUndefined();
  });

  test('memory grows up to its maximum, and then the task fails', () => {
    const withOom = plan({}, { retryOnOom: { factor: 1.5, maxMemory: '200Mi' } });
    const next = (memory) => planRetry(withOom, firstAttempt({ memory }), { reason: 'oom_killed' })?.attempt.memory;
    expect(['100Mi', '150Mi', '200Mi'].map(next)).toEqual(['150Mi', '200Mi', undefined]);
  });
});

test.for([
  ['timeout', { reason: 'agent_done' }, 'agent_done'],
  ['timeout', { reason: 'agent_failed' }, 'agent_failed'],
  ['timeout', { reason: 'oom_killed' }, 'oom_killed'],
  ['timeout', { reason: 'agent_lost', exitCode: 0 }, 'timeout'],
  ['timeout', null, 'timeout'],
  ['start_timeout', { reason: 'agent_done' }, 'agent_done'],
  ['evicted', { reason: 'agent_done' }, 'evicted'],
  ['evicted', { reason: 'agent_done', fromRunner: true }, 'agent_done'],
  ['user_cancelled', { reason: 'agent_done', fromRunner: true }, 'user_cancelled'],
])('%s, when stopping the agent finds %j, is %s', ([reason, found, expected]) => {
  expect(settle({ reason }, found).reason).toBe(expected);
});
