import { randomUUID } from 'node:crypto';
import { afterAll, expect, test } from 'vitest';
import { creates, startFaultProxy } from './fault-proxy.js';
import { waitFor, plain, podName, shell, useStack } from './stack.js';

const proxy = await startFaultProxy();
afterAll(() => proxy.stop());
const stack = useStack({ settings: { KUBECONFIG: proxy.kubeconfig }, kills: 's3' });

/** Submits a task that times out. The proxy delays the worker's stop until the agent has exited by itself. */
async function submitWithSlowStop(id, request) {
  proxy.inject(
    ({ method, url }) => method === 'GET' && url.endsWith(`/pods/${podName(id)}`),
    async (call) => {
      await waitFor(async () => expect((await stack.pod(id)).status.phase).toMatch(/Succeeded|Failed/));
      await call.pass();
    },
    1,
  );
  await stack.longhaul.submit(request, { task_id: id, timeout_seconds: 2 });
}

test('a runner that cannot fetch its brief before the deadline ends as timeout, not config_error', async () => {
  const id = randomUUID();
  proxy.inject(creates('pods', id), (call) => stack.servers.s3.kill().then(call.pass), 1);
  await submitWithSlowStop(id, shell('echo worked'));
  const record = await stack.longhaul.client.wait(id).finally(() => stack.servers.s3.start());

  expect(record, record.error).toMatchObject({ reason: 'timeout', attempt: 1 });
  await stack.ended(id);
  expect(await waitFor(() => stack.logs(id))).toContain('Cannot get the brief');
});

test.for([0, 1])('a program that exits with %i after a refused check-in still ends as timeout', async (code) => {
  const id = randomUUID();
  const checkIn = `wget -q -O /dev/null --header "Authorization: Bearer $CALLBACK_TOKEN" --post-data '' $LONGHAUL_URL/api/v1/tasks/$TASK_ID/checkin`;
  await submitWithSlowStop(id, plain(`while ${checkIn}; do sleep 0.2; done; exit ${code}`));

  expect(await stack.ended(id)).toMatchObject({ reason: 'timeout', attempt: 1 });
  expect(await stack.logs(id)).toContain('409');
});
