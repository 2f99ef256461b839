// The API, a worker and every sweep may each start a task's workflow, and any of those starts may arrive late.
import type { WorkflowStartOptions } from '@temporalio/client';
import type { SearchAttributePair } from '@temporalio/common';
import { RUN_TASK, TASK_QUEUE } from '../../contract/workflow/names.js';
import { asCode } from '../../lib/markdown.js';
import { truncate } from '../../lib/text.js';
import type { TaskRow } from '../../platform/db/schema.js';
import { callTemporal, startUnlessExists } from '../../platform/temporal/calls.js';
import type { Services } from '../services.js';
import { findTask } from './store.js';

export type Unstarted = Pick<TaskRow, 'task_id' | 'workflow_id' | 'name' | 'agent' | 'priority' | 'created_at'>;

/** The id of the new or the open run; undefined if the policy refuses a new one. Its argument only names the task. */
async function open(
  { temporal, eagerTemporal }: Services,
  { task_id, workflow_id, name, agent, priority, created_at }: Unstarted,
  attributes: SearchAttributePair[],
  workflowIdReusePolicy: WorkflowStartOptions['workflowIdReusePolicy'],
): Promise<string | undefined> {
  const client = eagerTemporal ?? temporal;
  const handle = await startUnlessExists(client, () =>
    client.workflow.start(RUN_TASK, {
      taskQueue: TASK_QUEUE,
      workflowId: workflow_id,
      workflowIdConflictPolicy: 'USE_EXISTING',
      workflowIdReusePolicy,
      args: [{ task_id, ...(agent && { agent }) }],
      // Tells this task's run from that of a deleted task with the same id.
      memo: { created_at: created_at.toISOString() },
      staticSummary: `${agent ?? 'program'}: ${asCode(truncate(name, 80))}`,
      priority: { priorityKey: priority },
      requestEagerStart: eagerTemporal !== undefined,
      ...(attributes.length > 0 && { typedSearchAttributes: attributes }),
    }),
  );
  return handle?.firstExecutionRunId;
}

/** The workflow's id has a closed run. That is the task's own, unless an earlier task had the id. */
async function findOrReopen(
  services: Services,
  task: Unstarted,
  attributes: SearchAttributePair[],
): Promise<string | undefined> {
  const { db, temporal } = services;
  const { runId, memo } = await callTemporal(temporal, () => temporal.workflow.getHandle(task.workflow_id).describe());
  if (memo?.created_at === task.created_at.toISOString()) return runId;
  const stored = await findTask(db, task.task_id);
  if (stored?.created_at.getTime() !== task.created_at.getTime()) return undefined;
  return stored.run_id ?? open(services, task, attributes, 'ALLOW_DUPLICATE');
}

/** Starts the workflow of a stored task, or finds it started, and returns its run's id; null if the task is gone. */
export async function startWorkflow(
  services: Services,
  task: Unstarted,
  attributes: SearchAttributePair[] = [],
): Promise<string | null> {
  const runId =
    (await open(services, task, attributes, 'REJECT_DUPLICATE')) ?? (await findOrReopen(services, task, attributes));
  if (!runId) return null;
  await services.db
    .updateTable('tasks')
    .set((row) => ({ run_id: row.fn.coalesce('run_id', row.val(runId)) }))
    .where('task_id', '=', task.task_id)
    .execute();
  return runId;
}
