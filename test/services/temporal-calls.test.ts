import { expect, onTestFinished, test } from 'vitest';
import { RUN_TASK } from '../../src/contract/workflow/names.js';
import {
  listForciblyClosed,
  signalOnce,
  TemporalUnavailable,
  workflowState,
} from '../../src/platform/temporal/calls.js';
import { connectTemporal } from '../../src/platform/temporal/connect.js';
import { eventually } from '../support/eventually.js';
import { sharedTemporal } from '../support/shared-servers.js';

const SIGNAL = { name: 'hello', identity: 'one', args: [] };

const temporal = sharedTemporal();

function connect(namespace) {
  const client = connectTemporal({ namespace, connection: { address: temporal.address } });
  onTestFinished(() => client.connection.close());
  return client;
}

const start = (client, workflowId) => client.workflow.start(RUN_TASK, { workflowId, taskQueue: 'no-worker' });

test('terminated workflows are listed beyond the first page', async () => {
  const client = connect(await temporal.createNamespace({ searchAttributes: false }));
  const since = new Date(Date.now() - 60_000);
  await start(client, 'still-running');
  const terminated = [];
  for (let index = 0; index < 5; index++) {
    const handle = await start(client, `terminated-${index}`);
    await handle.terminate();
    terminated.push(handle.firstExecutionRunId);
  }
  await eventually(async () => expect(await listForciblyClosed(client, since)).toHaveLength(5));

  expect((await listForciblyClosed(client, since, 2)).toSorted()).toEqual(terminated.toSorted());
});

test.for(['unknown', 'tidy-the-namespace'])("the missing workflow '%s' is not an outage", async (workflow_id) => {
  const client = connect(await temporal.createNamespace({ searchAttributes: false }));
  expect(await signalOnce(client, { workflow_id, run_id: null }, SIGNAL)).toBe(false);
  expect(await workflowState(client, { workflow_id, run_id: null })).toBeUndefined();
});

test('a missing namespace is an outage, not a missing workflow', async () => {
  const client = connect('missing');
  const address = { workflow_id: 'any', run_id: null };
  await expect(signalOnce(client, address, SIGNAL)).rejects.toThrow(TemporalUnavailable);
  await expect(workflowState(client, address)).rejects.toThrow(TemporalUnavailable);
});
