// Both the submit and reconciliation may start a task's workflow, and either start may arrive late.
import type { WorkflowStartOptions } from '@temporalio/client';
import { RUN_TASK } from '../../contract/workflow/names.js';
import { AGENT_KEY, STATUS_KEY } from '../../contract/workflow/search-attributes.js';
import { asCode } from '../../lib/markdown.js';
import { truncate } from '../../lib/text.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { callTemporal, hasSearchAttributes, startUnlessExists } from '../../platform/temporal/calls.js';
import type { Deps } from '../deps.js';
import { nameForHistory } from './history.js';
import { findTask } from './store/reads.js';
import { recordRunId } from './store/runs.js';

type StartDeps = Deps<'db' | 'temporal' | 'eagerTemporal'>;

/** Returns the id of the new or the open run, or undefined if the reuse policy forbids a new one. */
async function startRun(
  { db, temporal, eagerTemporal }: StartDeps,
  task: TaskRow,
  workflowIdReusePolicy: WorkflowStartOptions['workflowIdReusePolicy'],
): Promise<string | undefined> {
  const { task_id, workflow_id, agent, priority, created_at } = task;
  const name = await nameForHistory(db, task);
  // Attributes that are given at the start save the workflow an upsert, which Temporal Cloud bills as an action.
  const attributes = [{ key: STATUS_KEY, value: 'queued' }, ...(agent ? [{ key: AGENT_KEY, value: agent }] : [])];
  const typedSearchAttributes = (await hasSearchAttributes(temporal)) ? attributes : undefined;
  const client = eagerTemporal ?? temporal;
  const handle = await startUnlessExists(client, () =>
    client.workflow.start(RUN_TASK, {
      taskQueue: temporal.queueName,
      workflowId: workflow_id,
      workflowIdConflictPolicy: 'USE_EXISTING',
      workflowIdReusePolicy,
      // The argument only refers to the task, so that the request stays out of history.
      args: [{ task_id, ...(agent && { agent }) }],
      // The memo distinguishes this task's run from that of a deleted task with the same id.
      memo: { created_at: created_at.toISOString() },
      staticSummary: `${agent ?? 'program'}: ${asCode(truncate(name, 80))}`,
      priority: { priorityKey: priority },
      typedSearchAttributes,
      requestEagerStart: eagerTemporal !== undefined,
    }),
  );
  return handle?.firstExecutionRunId;
}

/** A closed run has the workflow's id. It is the task's own, unless it belongs to a deleted task with the same id. */
async function findOrReplaceClosedRun(deps: StartDeps, task: TaskRow): Promise<string | undefined> {
  const { db, temporal } = deps;
  const { runId, memo } = await callTemporal(temporal, () => temporal.workflow.getHandle(task.workflow_id).describe());
  if (memo?.created_at === task.created_at.toISOString()) return runId;
  const stored = await findTask(db, task.task_id);
  if (stored?.created_at.getTime() !== task.created_at.getTime()) return undefined;
  return stored.run_id ?? startRun(deps, task, 'ALLOW_DUPLICATE');
}

/** Starts the workflow of a stored task, or finds it started, and returns its run's id; null if the task is gone. */
export async function startWorkflow(deps: StartDeps, task: TaskRow): Promise<string | null> {
  const runId = (await startRun(deps, task, 'REJECT_DUPLICATE')) ?? (await findOrReplaceClosedRun(deps, task));
  if (!runId) return null;
  await recordRunId(deps.db, task.task_id, runId);
  return runId;
}
