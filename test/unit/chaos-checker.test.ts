import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packageFile } from '../../src/platform/config/package-files.js';
import { check } from '../chaos/checker.js';
import { plant, PLANTS } from '../chaos/plants.js';
import { makeSchedule } from '../chaos/schedule.js';
import { finalLogLine } from '../support/heartbeats.js';
import { tempFolder } from '../support/longhaul-process.js';

const DONE = { status: 'completed', reason: 'agent_done', exit_code: 0, attempt: 1, attempts: [] };
const RETRIED = { ...DONE, attempt: 2, attempts: [{ attempt: 1, reason: 'evicted' }] };

/** 'start a1' is the first attempt of task a. A letter after it tells two processes of one attempt apart. */
function heartbeatsOf(text) {
  return text.split(', ').map((line) => {
    const [event, agent, code = '0'] = line.split(' ');
    return { event, agent, task: agent[0], attempt: Number(agent[1]), ...(event === 'end' && { code: Number(code) }) };
  });
}

/**
 * Returns the rules that fail when these changes are applied to a valid run of tasks a and b.
 * Task b runs last, unless `heartbeats` includes it.
 */
function failuresWith({ heartbeats = 'start a1, beat a1, end a1', caps = { all: 2 }, leftovers = [], ...changes }) {
  const task = (id) => ({
    id,
    agent: 'narrow',
    outcome: 'succeed',
    cancelled: false,
    terminated: false,
    disturbedAttempts: [],
    records: [DONE],
    workflow: 'COMPLETED',
    log: finalLogLine(id),
  });
  const results = check({
    tasks: [{ ...task('a'), ...changes }, task('b')],
    heartbeats: heartbeatsOf(heartbeats.includes('b1') ? heartbeats : `${heartbeats}, start b1, end b1`),
    caps,
    leftovers,
  });
  return Object.keys(results).filter((rule) => results[rule].length > 0);
}

const ended = (status, reason, workflow = 'FAILED', exit_code = null) => ({
  records: [{ ...DONE, status, reason, exit_code }],
  workflow,
});
const OVERLAP = 'start a1, start b1, end a1, end b1';

test.each(
  Object.entries({
    'one task after another': { caps: { all: 1, narrow: 1 } },
    'two tasks at once, within the cap': { heartbeats: OVERLAP },
    'a failure with its code': { heartbeats: 'start a1, end a1 7', ...ended('failed', 'agent_failed', 'FAILED', 7) },
    'a retry after an eviction': {
      heartbeats: 'start a1, start a2, end a2',
      records: [RETRIED],
      disturbedAttempts: [1],
    },
    'a cancel': { cancelled: true, ...ended('cancelled', 'user_cancelled', 'CANCELLED') },
    'a cancel that came too late': { cancelled: true },
    'a terminate': { terminated: true, ...ended('cancelled', 'terminated', 'TERMINATED') },
    'a time-out': { outcome: 'time out', heartbeats: 'start a1', ...ended('timed_out', 'timeout') },
  }),
)('passes %s', (_name, changes) => {
  expect(failuresWith(changes)).toEqual([]);
});

const BAD_RUNS = {
  lost: { 'a task without an ending': { records: [] } },
  'with two live agents': {
    'an evicted agent that beats after the next has started': {
      heartbeats: 'start a1, start a2, beat a1, end a2',
      records: [RETRIED],
      disturbedAttempts: [1],
    },
    'two processes of one attempt': { heartbeats: 'start a1x, start a1y, end a1x, end a1y' },
    'a finished agent that is run again': { heartbeats: 'start a1x, end a1x, start a1y, end a1y' },
  },
  'wrong or changed endings': {
    'a success whose agent never ended': { heartbeats: 'start a1, beat a1' },
    'a success whose agent failed': { heartbeats: 'start a1, end a1 3' },
    'another exit code': { heartbeats: 'start a1, end a1 3', ...ended('failed', 'agent_failed', 'FAILED', 4) },
    'a cancel that nobody sent': ended('cancelled', 'user_cancelled', 'CANCELLED'),
    'a terminate that nobody sent': ended('cancelled', 'terminated', 'TERMINATED'),
    'a time-out of an agent that finished': ended('timed_out', 'timeout'),
    'a loss of a pod that nobody touched': ended('failed', 'agent_lost'),
    'an untrue reason for an earlier attempt': { heartbeats: 'start a2, end a2', records: [RETRIED] },
    'a reason that nothing in the run can cause': ended('failed', 'launch_failed'),
    'a status that does not fit its reason': { records: [{ ...DONE, status: 'failed' }] },
    'an ending that changed': { records: [DONE, { ...DONE, status: 'running' }] },
    'a workflow that disagrees with the record': { workflow: 'FAILED' },
    'a log without its end': { log: '' },
  },
  'above the cap': {
    'too many in all': { heartbeats: OVERLAP, caps: { all: 1 } },
    'too many of one agent': { heartbeats: OVERLAP, caps: { all: 2, narrow: 1 } },
  },
  'left behind': { 'a Secret': { leftovers: ['Secret a1'] }, 'an open workflow': { workflow: 'RUNNING' } },
};

test.each(Object.entries(BAD_RUNS).flatMap(([rule, runs]) => Object.entries(runs).map((run) => [rule, ...run])))(
  "only '%s' fails on %s",
  (rule, _name, changes) => {
    expect(failuresWith(changes)).toEqual([rule]);
  },
);

test('a seed decides the schedule, and a short schedule has every outcome and fault', () => {
  const schedule = makeSchedule('1', 30);
  expect(makeSchedule('1', 30)).toEqual(schedule);
  expect(makeSchedule('2', 30)).not.toEqual(schedule);
  const kindsIn = (steps) => new Set(steps.flatMap(({ task, fault }) => [task.outcome, fault?.name]));
  expect(kindsIn(schedule)).toEqual(kindsIn(makeSchedule('1', 1000)));
});

test.each(Object.entries(PLANTS))(
  'the planted bug %s still applies to the build, and changes only a copy',
  (name, { file }) => {
    const folder = tempFolder();
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const readOriginal = () => readFileSync(packageFile(`dist/${file}`), 'utf8');
    const before = readOriginal();
    plant(name, folder);
    expect(readFileSync(join(folder, 'dist', file), 'utf8')).not.toBe(before);
    expect(readOriginal()).toBe(before);
  },
);
