import { afterAll, describe, expect, test } from 'vitest';
import { startCollector } from '../support/collector.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { KINDS, shell, useStack, waitFor } from './stack.js';

const collector = await startCollector();
const stack = useStack({ settings: { ...collector.env, LONGHAUL_UNSCHEDULABLE_GRACE_SECONDS: '600' } });
afterAll(() => collector.stop());

const SCRIPT = 'printf %s "$TRACEPARENT"; sleep 2';
const phasesOf = async (id) => (await stack.longhaul.client.timings(id)).phases.map(({ phase }) => phase).join(' ');

async function expectTraced(id) {
  const [{ traceId, spanId }] = (await collector.traceOf(id)).attempts;
  expect(await stack.logs(id)).toBe(`00-${traceId}-${spanId}-01`);
}

async function expectStuck(request, phases) {
  const id = await stack.longhaul.submit(request);
  await waitFor(async () => expect(await phasesOf(id)).toBe(phases));
  await stack.longhaul.client.cancel(id);
  await stack.ended(id);
  expect(await phasesOf(id)).toBe(phases);
}

describe.concurrent("a pod's time", () => {
  test.for(KINDS)('is divided for %s, which gets TRACEPARENT', async ([, kind]) => {
    const { task_id } = await stack.run(kind(SCRIPT));
    // A plain program's start is known in whole seconds, so a quick pull may not show.
    const expected =
      kind === shell ? /^queue scheduling pull start agent( upload)?$/ : /^queue scheduling( pull)? agent$/;
    expect(await phasesOf(task_id)).toMatch(expected);
    await expectTraced(task_id);
  });

  test('goes to scheduling while no node fits', () =>
    expectStuck({ ...shell('true'), resources: { cpu: '5000' } }, 'queue scheduling'));

  test('goes to the pull while its image cannot be had', async ({ onTestFinished }) => {
    const registry = await startLoopbackServer(() => 404);
    onTestFinished(registry.stop);
    await expectStuck({ agent_image: `127.0.0.1:${registry.port}/absent:1` }, 'queue scheduling pull');
  });

  test('has neither in a warm pod, which gets TRACEPARENT too', async () => {
    await stack.longhaul.put('agents', 'warm', { type: 'shell', warm_pool: { size: 1 } });
    await waitFor(async () =>
      expect(await stack.longhaul.sql('select from warm_pods where ready_at is not null')).toHaveLength(1),
    );
    const { task_id, warm_start } = await stack.run({ agent: 'warm', instructions: SCRIPT });
    expect([warm_start, await phasesOf(task_id)]).toEqual([
      true,
      expect.stringMatching(/^queue start agent( upload)?$/),
    ]);
    await expectTraced(task_id);
  });
});
