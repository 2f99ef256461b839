import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { eventually } from './eventually.js';

const waitFor = (attempt) => eventually(attempt, { timeout: 100_000, interval: 200 });
const timeoutSignal = () => AbortSignal.timeout(100_000);
const TRAP_SIGTERM = 'trap "echo last words; exit 0" TERM; echo working; while :; do sleep 600 & wait; done';

/** A launch of a script that runs without the runner. */
export const launchOf = (script, fields = {}) => ({
  taskId: randomUUID(),
  attempt: 1,
  agent: null,
  usesRunner: false,
  command: ['sh', '-c', script],
  env: {},
  secretEnv: {},
  secretRefs: {},
  resources: {},
  ports: [],
  timeoutSeconds: 600,
  startTimeoutSeconds: 300,
  ...fields,
});

/** Collects an attempt's output in the background. */
async function follow(runtime, launch) {
  const pieces = await runtime.openLog(launch, timeoutSignal());
  const log = { text: '' };
  log.ended = (async () => {
    for await (const { offset, bytes } of pieces) {
      expect(offset).toBe(log.text.length);
      log.text += bytes.toString();
    }
    return log.text;
  })();
  return log;
}

const reaches = (runtime, launch, observation) =>
  waitFor(async () => expect(await runtime.inspect(launch)).toMatchObject(observation));

/**
 * What every runtime must do. `open(installation)` makes one, as a worker's start does.
 * `placement` returns the fields that a launch needs there.
 */
export function runtimeSuite({ open, placement = () => ({}) }) {
  /** Gives each test its own installation id, so that concurrent tests do not see each other's attempts. */
  function setUp({ onTestFinished }) {
    const installation = randomUUID();
    const runtime = open(installation);
    async function start(script, fields = {}) {
      const launch = launchOf(script, { ...placement(), ...fields });
      onTestFinished(() => runtime.remove(launch, { wasStopCalled: false }));
      await runtime.launch(launch);
      return launch;
    }
    return { runtime, start, reopen: () => open(installation) };
  }

  describe.concurrent('a runtime', () => {
    test('runs a command with its variables, and reports its exit and output', async (context) => {
      const { runtime, start } = setUp(context);
      const variables = { env: { OPEN: '$$ $(HIDDEN)' }, secretEnv: { HIDDEN: 'hidden' } };
      const launch = await start('echo "$OPEN" "$HIDDEN" >&2; exit 3', variables);

      const times = { startedAt: expect.any(Number), finishedAt: expect.any(Number) };
      await reaches(runtime, launch, { state: 'ended', ending: { reason: 'agent_failed', exitCode: 3, ...times } });
      expect(await (await follow(runtime, launch)).ended).toBe('$$ $(HIDDEN) hidden\n');
      expect(await runtime.stop(launch, timeoutSignal())).toMatchObject({ ending: { reason: 'agent_failed' } });
    });

    test('adopts an attempt that is launched again, at once or after its end', async (context) => {
      const { runtime, start, reopen } = setUp(context);
      const taskId = randomUUID();
      const [launch] = await Promise.all([start('echo once', { taskId }), start('echo once', { taskId })]);
      await reaches(runtime, launch, { state: 'ended', ending: { reason: 'agent_done' } });
      await reopen().launch({ ...launch, command: ['echo', 'twice'] });

      expect(await runtime.list()).toMatchObject([{ taskId, attempt: 1, observation: { state: 'ended' } }]);
      expect(await (await follow(runtime, launch)).ended).toBe('once\n');
    });

    test('names a command that does not exist', async (context) => {
      const { runtime, start } = setUp(context);
      const launch = await start('', { command: ['no-such-program'] });
      const ending = { reason: 'launch_failed', error: expect.stringContaining('no-such-program') };
      await reaches(runtime, launch, { state: 'ended', ending });
    });

    test("stops an earlier worker's agent with SIGTERM, and does not take its exit for success", async (context) => {
      const { runtime, start, reopen } = setUp(context);
      const launch = await start(TRAP_SIGTERM);
      await reaches(runtime, launch, { state: 'running', startedAt: expect.any(Number) });
      const log = await follow(runtime, launch);
      await waitFor(() => expect(log.text).toBe('working\n'));

      const last = await reopen().stop(launch, timeoutSignal());
      expect(last).toMatchObject({ state: 'ended', ending: { reason: 'agent_lost' } });
      expect(await log.ended).toMatch(/^working\n.*last words\n$/s);
    });

    test('kills an agent that ignores SIGTERM', async (context) => {
      const { runtime, start } = setUp(context);
      const launch = await start('trap "" TERM; echo deaf; sleep 600');
      await reaches(runtime, launch, { state: 'running' });
      const log = await follow(runtime, launch);
      await waitFor(() => expect(log.text).toBe('deaf\n'));

      expect(await runtime.stop(launch, timeoutSignal())).toMatchObject({ state: 'ended' });
      expect(await log.ended).toBe('deaf\n');
    });

    test('lists its own attempts only, and removes one without touching the next', async (context) => {
      const { runtime, start } = setUp(context);
      const first = await start(TRAP_SIGTERM);
      const second = await start(TRAP_SIGTERM, { taskId: first.taskId, attempt: 2 });
      const attempts = async () => (await runtime.list()).map(({ attempt }) => attempt).toSorted((a, b) => a - b);
      expect(await attempts()).toEqual([1, 2]);
      expect(await open(randomUUID()).list()).toEqual([]);

      await runtime.remove(first, { wasStopCalled: false });
      await waitFor(async () => expect(await attempts()).toEqual([2]));
      expect(await runtime.inspect(first)).toBeUndefined();
      await reaches(runtime, second, { state: 'running' });
    });

    test('returns undefined for an attempt that was never launched', async (context) => {
      const { runtime } = setUp(context);
      const place = launchOf('', placement());
      expect(await runtime.inspect(place)).toBeUndefined();
      expect(await runtime.openLog(place, timeoutSignal())).toBeUndefined();
      expect(await runtime.stop(place, timeoutSignal())).toBeUndefined();
      expect(await runtime.remove(place, { wasStopCalled: false })).toBeUndefined();
    });

    test('watches attempts from before and after its start, until aborted', async (context) => {
      const { runtime, start } = setUp(context);
      const earlier = await start(TRAP_SIGTERM);
      const latest = new Map();
      const stop = new AbortController();
      context.onTestFinished(() => stop.abort());
      const watching = runtime.watch(({ taskId, observation }) => latest.set(taskId, observation), stop.signal);
      await waitFor(() => expect(latest.get(earlier.taskId)).toMatchObject({ state: 'running' }));

      const later = await start('exit 2');
      await waitFor(() => expect(latest.get(later.taskId)).toMatchObject({ ending: { exitCode: 2 } }));
      stop.abort();
      await watching;
    });
  });
}
