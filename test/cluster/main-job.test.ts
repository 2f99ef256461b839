import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { startProduction, startServers } from '../support/production.js';
import { cluster, createNamespace } from './namespace.js';

let servers, namespace, longhaul;
beforeAll(async () => {
  [servers, namespace] = await Promise.all([startServers({ host: cluster.host }), createNamespace()]);
  longhaul = await startProduction(servers, { env: namespace.env });
});
afterAll(async () => {
  await longhaul?.stop();
  await Promise.all([servers?.stop(), namespace?.remove()]);
});

test('a pod fetches its brief, checks in and calls back, and leaves only its record and log', async () => {
  await longhaul.put('skills', 'brevity', { instructions: 'Be brief.' });
  const record = await longhaul.run('grep -o "Be b[r]ief." "$LONGHAUL_BRIEF"; echo note >&2', { skills: ['brevity'] });

  expect(record).toMatchObject({ status: 'completed', reason: 'agent_done', exit_code: 0, result_text: 'Be brief.\n' });
  expect(await longhaul.closed(record.task_id)).toBe('COMPLETED');
  const { events } = await longhaul.workflow(record.task_id).fetchHistory();
  const signals = events.flatMap((event) => event.workflowExecutionSignaledEventAttributes?.signalName ?? []);
  expect(signals).toEqual(['checkIn', 'callback']);
  await eventually(async () => expect(await namespace.list('pods,secrets')).toEqual([]));
  expect((await longhaul.client.logs(record.task_id)).split('\n').sort()).toEqual(['', 'Be brief.', 'note']);
});
