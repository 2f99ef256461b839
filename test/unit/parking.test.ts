import { tmpdir } from 'node:os';
import { describe, expect, test } from 'vitest';
import { withChoicesAsText } from '../../src/features/events/choices.js';
import { KeptAnswers } from '../../src/runner/agent/kept-answers.js';
import { attemptAfterAnswer, deadlineOf, timeLeftMs } from '../../workflows/task/deadlines.js';
import { apply, endingInsteadOfParking, FIRST_STATE, planRetry, stateForAttempt } from '../../workflows/task/decide.js';

const PLAIN = { timeoutSeconds: 100 };
const BOUNDED = { timeoutSeconds: 100, inputTimeoutSeconds: 500 };
const FIRST = { number: 1, failures: 0, memory: '1Gi', wasLaunched: false };
const START = 1_000_000;

describe('the deadline', () => {
  test.for([
    ['runs on through past waits', PLAIN, undefined, 100_000, 'timeout'],
    ['runs on through an open wait', PLAIN, START + 30_000, 100_000, 'timeout'],
    ['leaves out past waits that are bounded', BOUNDED, undefined, 120_000, 'timeout'],
    ['is that of an open wait that is bounded', BOUNDED, START + 30_000, 530_000, 'input_timeout'],
  ])('%s', ([, plan, since, after, reason]) => {
    const deadline = deadlineOf(plan, FIRST, START, { pastMs: 20_000, since });
    expect(deadline).toMatchObject({ at: START + after, ending: { reason } });
  });
});

describe('the attempt after an answer', () => {
  const waits = { pastMs: 20_000, since: START + 30_000, answeredAt: START + 45_000 };

  test.for([
    [PLAIN, 55_000, 10_000],
    [BOUNDED, 90_000, 80_000],
  ])('gets what is left of the time-out of %o', ([plan, afterOne, afterTwo]) => {
    const second = attemptAfterAnswer(plan, FIRST, START, waits);
    const third = attemptAfterAnswer(plan, second, START, waits);
    expect([timeLeftMs(plan, second), timeLeftMs(plan, third)]).toEqual([afterOne, afterTwo]);
  });

  test('uses up no retry, and a retry of it gets the whole time-out', () => {
    const intervals = { initialInterval: 1, backoffCoefficient: 1, maximumInterval: 1 };
    const plan = { ...PLAIN, retry: { maximumAttempts: 2, nonRetryableErrorTypes: [], ...intervals } };
    const { attempt } = planRetry(plan, attemptAfterAnswer(plan, FIRST, START, waits), { reason: 'evicted' });
    expect(attempt).toMatchObject({ number: 3, failures: 1, memory: '1Gi' });
    expect(timeLeftMs(plan, attempt)).toBe(100_000);
  });
});

test('an offer to be parked counts only for its own attempt, and only until that has ended', () => {
  const offer = { type: 'mayPark', origin: { attempt: 1 } };
  const offered = apply(FIRST_STATE, offer, 0);
  expect(offered.mayPark).toBe(true);
  expect(apply(stateForAttempt(offered, 2), offer, 0).mayPark).toBeUndefined();
  expect(apply(apply(FIRST_STATE, { type: 'cancel' }, 0), offer, 0).mayPark).toBeUndefined();
});

test.for([
  ['its pod was lost', { ending: { reason: 'evicted' } }, { reason: 'agent_lost' }, undefined],
  ['it was cancelled after a loss', { ending: { reason: 'evicted' }, cancelled: true }, null, 'user_cancelled'],
  [
    'it called back before a cancel',
    { ending: { reason: 'agent_done', callback: {} }, cancelled: true },
    null,
    'agent_done',
  ],
  ['it finished unheard', {}, { reason: 'agent_done', fromRunner: true }, 'agent_done'],
])('an attempt that is being parked ends truly if %s', ([, state, found, reason]) => {
  expect(endingInsteadOfParking(state, found)?.reason).toBe(reason);
});

describe('kept answers', () => {
  const inFolder = (top, unparked) =>
    new KeptAnswers(
      { home: tmpdir(), masker: { text: String }, plan: { unparked } },
      { repository: { place: { top } } },
    );
  const afterParking = (question, answer) => {
    const before = inFolder('/work/1');
    const handover = { asked: before.forHandover(question), answered: [], folders: before.folders };
    return inFolder('/work/2', { handover, answer });
  };
  const removal = (folder, details = folder) => ({ kind: 'permission', text: `Allow shell: rm ${folder}/a`, details });

  test("allow the same call in the new attempt's folder once, and no other", () => {
    const kept = afterParking(removal('/work/1'), { text: 'yes' });
    expect(kept.prompt).toContain('shell: rm /work/2/a');
    for (const other of [removal('/work/1'), removal('/work/2/b'), removal('/work/2', '/elsewhere')])
      expect(kept.take(other)).toBeUndefined();
    expect(kept.take(removal('/work/2'))).toEqual({ decision: 'allow' });
    expect(kept.take(removal('/work/2'))).toBeUndefined();
  });

  test('do not allow the same words once the shell is in another folder', () => {
    const call = { kind: 'permission', text: 'Allow Bash: rm a' };
    const kept = afterParking(call, { decision: 'allow' });
    expect(kept.take({ ...call, textAfterRestart: () => 'Allow Bash: cd /work/2/inner && rm a' })).toBeUndefined();
    expect(kept.take(call)).toEqual({ decision: 'allow' });
  });

  test('answer a question again only until the agent has done something else', () => {
    const question = { kind: 'question', text: 'Go on?' };
    expect(afterParking(question, { text: 'Yes' }).take(question)).toMatchObject({ text: 'Yes' });
    const kept = afterParking(question, { text: 'Yes' });
    kept.forgetQuestions();
    expect(kept.take(question)).toBeUndefined();
  });
});

describe('choices', () => {
  const question = { kind: 'question', options: ['a', 'b,c'], multi_select: true };

  test('reach the agent as a list that keeps their commas apart', () => {
    expect(withChoicesAsText({ choices: ['b,c'] }, question).text).toBe('b,c');
    expect(withChoicesAsText({ choices: ['a', 'b,c', 'a'], text: 'd' }, question).text).toBe('a, "b,c", d');
  });

  test.for([
    ["among the question's options", ['x'], question],
    ['takes only one', ['a', 'b,c'], { ...question, multi_select: false }],
    ["takes 'decision'", ['a'], { ...question, kind: 'permission' }],
  ])('are refused with the words "%s"', ([why, choices, asked]) => {
    expect(() => withChoicesAsText({ choices }, asked)).toThrow(
      expect.objectContaining({ details: { validationErrors: [expect.stringContaining(why)] } }),
    );
  });
});
