// The parent workflow runs on your own worker and task queue; its children run on Longhaul's.
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { Client } from '@temporalio/client';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';

Runtime.install({ logger: new DefaultLogger('WARN') });
const connection = await NativeConnection.connect({ address: process.env.TEMPORAL_ADDRESS ?? '127.0.0.1:7233' });
const taskQueue = 'fan-out-example';
const workflowsPath = fileURLToPath(new URL('workflows.js', import.meta.url));
const worker = await Worker.create({ connection, taskQueue, workflowsPath });

const { squares, sum } = await worker.runUntil(
  new Client({ connection }).workflow.execute('sumOfSquares', {
    taskQueue,
    workflowId: `fan-out-${randomUUID()}`,
    args: [[2, 3, 4]],
  }),
);

console.log(`${squares.join(' + ')} = ${sum}`);
await connection.close();
