import { asCode } from '../../contract/markdown.js';
import { RUN_TASK, TASK_QUEUE } from '../../contract/names.js';
import { truncate } from '../../contract/text.js';
import type { TaskRow } from '../../db/schema.js';
import { ask } from '../../temporal/calls.js';
import type { Services } from '../services.js';

/** Starts the workflow of a stored task, or finds it started. Its argument only names the task. */
export async function startWorkflow({ db, temporal, eagerTemporal }: Services, task: TaskRow): Promise<TaskRow> {
  const { task_id, name, agent } = task;
  const client = eagerTemporal ?? temporal;
  const handle = await ask(client, () =>
    client.workflow.start(RUN_TASK, {
      taskQueue: TASK_QUEUE,
      workflowId: task.workflow_id,
      workflowIdConflictPolicy: 'USE_EXISTING',
      args: [{ task_id, ...(agent && { agent }) }],
      staticSummary: `${agent ?? 'program'}: ${asCode(truncate(name, 80))}`,
      priority: { priorityKey: task.priority },
      requestEagerStart: eagerTemporal !== undefined,
    }),
  );
  const run_id = handle.firstExecutionRunId;
  await db.updateTable('tasks').set({ run_id }).where('task_id', '=', task_id).where('run_id', 'is', null).execute();
  return { ...task, run_id };
}
