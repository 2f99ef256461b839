import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Client, Connection } from '@temporalio/client';
import { expect, onTestFinished, test } from 'vitest';
import { packageFile } from '../../src/platform/config/package-files.js';
import { eventually } from '../support/eventually.js';
import { cleanEnv } from '../support/longhaul-process.js';
import { sharedTemporal } from '../support/shared-servers.js';

function startWorker(address, mode) {
  const script = packageFile('test/services/stub-worker.mjs');
  const worker = spawn(process.execPath, [script, address, mode], { env: cleanEnv(), stdio: 'ignore' });
  onTestFinished(() => void worker.kill('SIGKILL'));
  return worker;
}

test('a callback ends the task although a dead worker left a local activity unfinished', async () => {
  const temporal = sharedTemporal();
  const { workflow } = new Client({ connection: await Connection.connect({ address: temporal.address }) });
  const first = startWorker(temporal.address, 'hang');
  // This guards against a race in the SDK, which shows only when a worker has several workflows to replay.
  const options = { taskQueue: 'stand-ins', args: [{}], workflowTaskTimeout: '3s' };
  const handles = await Promise.all(
    Array.from({ length: 12 }, (_, index) => workflow.start('runTask', { ...options, workflowId: `slow-${index}` })),
  );
  const eventsWith = async (handle, field) => (await handle.fetchHistory()).events.filter((event) => event[field]);

  // Temporal records the earlier local activities once the slow one has outlasted a workflow task.
  for (const handle of handles)
    await eventually(async () => expect(await eventsWith(handle, 'markerRecordedEventAttributes')).not.toEqual([]));
  first.kill('SIGKILL');
  await once(first, 'exit');
  for (const handle of handles) await handle.signal('callback', { status: 'completed' });
  startWorker(temporal.address, 'work');

  for (const handle of handles) {
    await eventually(async () => expect((await handle.describe()).status.name).toBe('COMPLETED'));
    const failures = await eventsWith(handle, 'workflowTaskFailedEventAttributes');
    expect(JSON.stringify(failures)).not.toContain('Nondeterminism');
  }
});
