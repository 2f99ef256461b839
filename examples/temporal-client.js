// Starts a task as a plain Temporal workflow. No API key is involved.
import { randomUUID } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import { RUN_TASK, TASK_QUEUE } from 'longhaul/workflow';

const connection = await Connection.connect({ address: process.env.TEMPORAL_ADDRESS ?? '127.0.0.1:7233' });
const client = new Client({ connection });

// This throws unless the task completes; the failure's type is then the task's reason.
/** @type {import('longhaul/workflow').TaskRecord} */
const record = await client.workflow.execute(RUN_TASK, {
  taskQueue: TASK_QUEUE,
  workflowId: `example-${randomUUID()}`,
  args: [{ agent: 'shell', instructions: 'echo Hello from a Temporal client' }],
});

console.log(`${record.status}: ${record.result_text?.trim()}`);
await connection.close();
