import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { startGate } from './gate.js';
import { KINDS, waitFor, plain, reasons, shell, useStack } from './stack.js';

const stack = useStack({ kills: 'temporal' });

const WORK = 'trap "echo last words; exit 0" TERM; echo working; while :; do sleep 600 & wait; done';
const FULL_LOG = /^working\n.*last words\n/s;
/** The interrupt races the agent's start. An agent that printed anything has set its trap, so its log is complete. */
const EMPTY_OR_FULL_LOG = /^$|last words\n/;

/** When to interrupt, how many attempts there can be by then, and what the log must hold in the end. */
const MOMENTS = [
  ['at once', () => undefined, [0, 1], EMPTY_OR_FULL_LOG],
  ['around the launch', () => sleep(150), [0, 1], EMPTY_OR_FULL_LOG],
  ['once the pod exists', (id) => waitFor(() => stack.pod(id)), [1], EMPTY_OR_FULL_LOG],
  ['while the agent works', (id) => stack.untilLog(id, /working/), [1], FULL_LOG],
  [
    'between two attempts',
    async (id) => {
      await stack.untilLog(id, /working/);
      await stack.evictPod(id);
      await stack.until(id, { status: 'queued' });
    },
    [1],
    FULL_LOG,
  ],
];

describe.concurrent.each([
  ['a cancel', (id) => stack.longhaul.client.cancel(id), 'user_cancelled', 'CANCELLED'],
  ['a terminate in Temporal', (id) => stack.longhaul.workflow(id).terminate(), 'terminated', 'TERMINATED'],
])('%s leaves a correct record and no pod or Secret', (_, interrupt, reason, closedAs) => {
  test.for(MOMENTS)('%s', async ([, moment, attemptCounts, log]) => {
    const id = await stack.longhaul.submit(WORK, { retry: { initial_interval: '1h' } });
    await moment(id);
    await interrupt(id);

    const record = await stack.ended(id);
    expect(record.reason).toBe(reason);
    expect(reasons(record)).not.toContain(null);
    expect(attemptCounts).toContain(record.attempts.length);
    expect(await stack.longhaul.closed(id)).toBe(closedAs);
    expect(await stack.logs(id)).toMatch(log);
  });
});

test('an eviction while Temporal is down keeps its reason', async ({ onTestFinished }) => {
  const { longhaul, servers } = stack;
  const gate = await startGate(onTestFinished);
  const id = await longhaul.submit(plain(`trap exit TERM; ${gate.wait}`));
  await stack.until(id, { status: 'running' });
  const [worker] = longhaul.workers;
  const from = worker.output.length;

  await servers.temporal.kill();
  await stack.evictPod(id);
  await waitFor(async () => {
    await expect(stack.pod(id)).rejects.toMatchObject({ code: 404 });
    expect(worker.output.slice(from)).toContain("Could not report an agent's state");
  });
  await servers.temporal.start();
  gate.open();
  expect(reasons(await stack.ended(id))).toEqual(['evicted', 'agent_done']);
});

describe('with the worker killed', () => {
  test('agents that finish, keep running or vanish meanwhile are all recorded', async ({ onTestFinished }) => {
    const { longhaul } = stack;
    const [early, late] = [await startGate(onTestFinished), await startGate(onTestFinished)];
    const start = (kind, gate) =>
      longhaul.submit(kind(`trap exit TERM; echo before; ${gate.wait}; echo after; exit 3`));
    const finishing = await Promise.all(KINDS.map(([, kind]) => start(kind, early)));
    const lasting = await Promise.all(KINDS.map(([, kind]) => start(kind, late)));
    const vanishing = await start(plain, late);
    for (const id of [...finishing, ...lasting, vanishing]) await stack.untilLog(id, /before/);

    await longhaul.workers[0].kill();
    early.open();
    await stack.deletePod(vanishing);
    await waitFor(async () => {
      for (const id of finishing) expect((await stack.pod(id)).status.phase).toBe('Failed');
      await expect(stack.pod(vanishing)).rejects.toMatchObject({ code: 404 });
    });
    await longhaul.workers[0].start();
    await late.reachedBy(2);
    late.open();

    for (const id of [...finishing, ...lasting]) {
      expect((await stack.ended(id)).attempts).toMatchObject([{ reason: 'agent_failed', exit_code: 3 }]);
      expect(await stack.logs(id)).toBe('before\nafter\n');
    }
    expect(reasons(await stack.ended(vanishing))).toEqual(['agent_lost', 'agent_failed']);
    expect(await stack.logs(vanishing, 1)).toBe('before\n');
  });

  test('and the API too, pods still end at their deadline, and the record says so afterwards', async () => {
    const { longhaul } = stack;
    const ids = await Promise.all([shell, plain].map((kind) => longhaul.submit(kind(WORK), { timeout_seconds: 30 })));
    for (const id of ids) await stack.untilLog(id, /working/);
    // Until the container runs, its deadline includes the allowance for a slow start.
    await waitFor(async () => expect((await stack.pod(ids[1])).spec.activeDeadlineSeconds).toBeLessThan(300));

    const parts = [...longhaul.workers, ...longhaul.apis];
    await Promise.all(parts.map((part) => part.kill()));
    await waitFor(async () => {
      for (const id of ids)
        expect((await stack.pod(id)).status.containerStatuses[0].state).toHaveProperty('terminated.exitCode');
    });
    expect((await stack.pod(ids[1])).status.reason).toBe('DeadlineExceeded');
    await Promise.all(parts.map((part) => part.start()));

    for (const id of ids) {
      expect(await stack.ended(id)).toMatchObject({ status: 'timed_out', reason: 'timeout', attempt: 1 });
      expect(await stack.logs(id)).toMatch(FULL_LOG);
    }
  });
});
