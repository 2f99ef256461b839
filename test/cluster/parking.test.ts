import { expect, test } from 'vitest';
import { attachToAgent, MOCK_AGENT } from '../support/mock-agent.js';
import { cluster } from './namespace.js';
import { core, podName, useStack, waitFor } from './stack.js';

const stack = useStack({ settings: { LONGHAUL_MAX_CONCURRENT: '1' } });

test('a parked task leaves no pod, Secret or slot, and its answer starts a new pod without using a retry', async () => {
  const { longhaul, namespace } = stack;
  const id = await longhaul.submit(MOCK_AGENT, { agent_image: cluster.image, retry: { maximum_attempts: 1 } });
  const first = await attachToAgent(longhaul, id);
  await first.ask('q1');
  await first.offerToPark('q1');
  await longhaul.until(id, { status: 'running', parked: true });

  const place = { namespace: namespace.name, name: podName(id) };
  await waitFor(() => expect(core.readNamespacedPod(place)).rejects.toMatchObject({ code: 404 }));
  await waitFor(() => expect(core.readNamespacedSecret(place)).rejects.toMatchObject({ code: 404 }));
  expect(await stack.run('echo free')).toMatchObject({ status: 'completed' });

  await longhaul.client.reply(id, { text: 'Yes' });
  await longhaul.until(id, { status: 'running', attempt: 2 });
  await (await attachToAgent(longhaul, id, { attempt: 2 })).end();
  expect(await longhaul.client.wait(id)).toMatchObject({
    status: 'completed',
    attempts: [{ parked: true, reason: null }, { reason: 'agent_done' }],
  });
});
