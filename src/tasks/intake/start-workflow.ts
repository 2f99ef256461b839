import type { Client } from '@temporalio/client';
import type { SearchAttributePair } from '@temporalio/common';
import { asCode } from '../../contract/markdown.js';
import { RUN_TASK, TASK_QUEUE } from '../../contract/names.js';
import { truncate } from '../../contract/text.js';
import type { TaskRow } from '../../db/schema.js';
import { ask } from '../../temporal/calls.js';
import type { Services } from '../services.js';

export type Unstarted = Pick<TaskRow, 'task_id' | 'workflow_id' | 'name' | 'agent' | 'priority'>;

/** Starts the workflow of a stored task, or finds it started, and returns its run's id. Its argument only names the task. */
export async function startWorkflow(
  { db, temporal, eagerTemporal }: Services,
  { task_id, workflow_id, name, agent, priority }: Unstarted,
  attributes: SearchAttributePair[] = [],
): Promise<string> {
  const client: Client = eagerTemporal ?? temporal;
  const handle = await ask(client, () =>
    client.workflow.start(RUN_TASK, {
      taskQueue: TASK_QUEUE,
      workflowId: workflow_id,
      workflowIdConflictPolicy: 'USE_EXISTING',
      args: [{ task_id, ...(agent && { agent }) }],
      staticSummary: `${agent ?? 'program'}: ${asCode(truncate(name, 80))}`,
      priority: { priorityKey: priority },
      requestEagerStart: eagerTemporal !== undefined,
      ...(attributes.length > 0 && { typedSearchAttributes: attributes }),
    }),
  );
  const runId = handle.firstExecutionRunId;
  await db
    .updateTable('tasks')
    .set((row) => ({ run_id: row.fn.coalesce('run_id', row.val(runId)) }))
    .where('task_id', '=', task_id)
    .execute();
  return runId;
}
