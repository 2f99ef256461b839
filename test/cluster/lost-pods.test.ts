import { describe, expect, test } from 'vitest';
import { startGate } from './gate.js';
import { core, KINDS, plain, podName, NO_STDERR, reasons, useStack } from './stack.js';

// Reconciliation is effectively off, so only the watch can report a pod. Both workers see every pod.
const stack = useStack({ workers: 2, settings: { LONGHAUL_SWEEP_SECONDS: '3600' } });

const TAKE_300_MIB = 'dd if=/dev/zero of=/dev/null bs=300M count=1 2>/dev/null';
const SMALL = { resources: { memory: '192Mi' } };

describe.concurrent.each(KINDS)('with %s', (_, kind) => {
  test.for([
    ['an evicted pod', 'evicted', (id) => stack.evictPod(id)],
    ['a deleted pod', 'agent_lost', (id) => stack.deletePod(id)],
  ])('%s gets a new attempt, although its agent exits with 0', async ([, reason, disrupt], { onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    const id = await stack.longhaul.submit(kind(`${NO_STDERR}; trap "echo bye; exit 0" TERM; hostname; ${gate.wait}`));
    await gate.reachedBy(1);
    await stack.untilLog(id, /longhaul-/);
    await disrupt(id);
    await gate.reachedBy(2);
    gate.open();

    const record = await stack.ended(id);
    expect(record).toMatchObject({ status: 'completed', attempt: 2, error: null });
    expect(reasons(record)).toEqual([reason, 'agent_done']);
    expect(await stack.logs(id, 1)).toMatch(new RegExp(`^${podName(id, 1)}\n.*bye\n$`, 's'));
    expect(await stack.logs(id, 2)).toBe(`${podName(id, 2)}\n`);
  });

  test('a pod deleted by force is dead before the next attempt starts', async ({ onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    const id = await stack.longhaul.submit(kind(`trap "" TERM; hostname; ${gate.wait}`));
    await gate.reachedBy(1);
    await stack.untilLog(id, /longhaul-/);
    await stack.deletePod(id, { gracePeriodSeconds: 0 });
    await gate.reachedBy(2);
    gate.open();

    expect(reasons(await stack.ended(id))).toEqual(['agent_lost', 'agent_done']);
    expect(gate.visits).toEqual(gate.visits.toSorted((a, b) => a - b));
    expect(await stack.logs(id, 1)).toContain(podName(id, 1));
  });

  test('running out of memory is oom_killed, with the limit', async () => {
    const record = await stack.run(kind(`echo hungry; ${TAKE_300_MIB}`), SMALL);
    expect(record).toMatchObject({ status: 'failed', reason: 'oom_killed', exit_code: 137, attempt: 1 });
    expect(record.error).toContain('192Mi');
    expect(await stack.logs(record.task_id)).toContain('hungry');
  });

  test('retry_on_oom gives the next attempt more, up to its maximum', async () => {
    const record = await stack.run(kind(TAKE_300_MIB), { ...SMALL, retry_on_oom: { factor: 4, max_memory: '512Mi' } });
    expect(record.attempts).toMatchObject([
      { reason: 'oom_killed', memory: '192Mi' },
      { reason: 'agent_done', memory: '512Mi' },
    ]);
  });

  test('a SIGKILL is not reported as oom_killed', async () => {
    // A container's first process cannot kill itself, so a child does and the code is passed on.
    const record = await stack.run(kind(`sh -c 'kill -9 $$'; exit $?`), SMALL);
    expect(record).toMatchObject({ reason: 'agent_failed', exit_code: 137, attempt: 1 });
    expect(record.error).not.toContain('memory');
  });

  test('an agent that survives the OOM kill of its child completes', async () => {
    const script = `grep -q 1 /sys/fs/cgroup/memory.oom.group && echo all die together; ${TAKE_300_MIB}; echo child: $?`;
    const record = await stack.run(kind(script), SMALL);
    const log = await stack.logs(record.task_id);
    // Under cgroup v2 the kernel kills the whole container.
    expect(log).toMatch(/all die together|child: 137/);
    expect(record.reason).toBe(log.includes('all die together') ? 'oom_killed' : 'agent_done');
  });
});

describe.concurrent('a lost attempt', () => {
  test('has its token refused', async ({ onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    const id = await stack.longhaul.submit(plain(`trap exit TERM; ${gate.wait}`));
    await gate.reachedBy(1);
    const { data } = await core.readNamespacedSecret({ namespace: stack.namespace.name, name: podName(id) });
    const token = Buffer.from(data.CALLBACK_TOKEN, 'base64').toString();
    const post = (route, body) => stack.longhaul.http('POST', `/api/v1/tasks/${id}/${route}`, body, { token });
    expect((await post('checkin', {})).status).toBe(200);
    await stack.evictPod(id);
    await gate.reachedBy(2);

    expect((await post('checkin', {})).status).toBe(403);
    expect((await post('callback', { status: 'failed' })).status).toBe(403);
    gate.open();
    expect(reasons(await stack.ended(id))).toEqual(['evicted', 'agent_done']);
  });

  test.for([
    ['non_retryable_error_types names its reason', { non_retryable_error_types: ['evicted'] }, 1],
    ['the attempts are used up', { maximum_attempts: 2 }, 2],
  ])('is the ending when %s', async ([, retry, attempts], { onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    const id = await stack.longhaul.submit(plain(`trap exit TERM; ${gate.wait}`), { retry });
    for (let attempt = 1; attempt <= attempts; attempt++) {
      await gate.reachedBy(attempt);
      await stack.evictPod(id, attempt);
    }
    const record = await stack.ended(id);
    expect(record).toMatchObject({ status: 'failed', error: expect.stringContaining('EvictionByEvictionAPI') });
    expect(reasons(record)).toEqual(Array(attempts).fill('evicted'));
  });
});
