// Stores a task that the database has never seen, as far as Temporal's history and the task's brief describe it.
import { randomUUID } from 'node:crypto';
import { json } from 'node:stream/consumers';
import type { Brief } from '../../contract/runner/brief.js';
import type { Settings } from '../../platform/config/settings.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { ObjectStore } from '../../platform/storage/object-store.js';
import type { WorkflowAddress } from '../../platform/temporal/calls.js';
import { findSession, insertTaskSession } from '../sessions/store.js';
import { insertTaskInputs } from '../tasks/store/inputs.js';
import { insertQueuedTask } from '../tasks/store/lifecycle.js';
import type { RunFacts } from './run-facts.js';

/** Undefined unless Longhaul wrote the brief, and the task has not been deleted since. */
export async function readOwnBrief(
  store: ObjectStore,
  { plan, briefKey }: RunFacts,
): Promise<Partial<Brief> | undefined> {
  const object = briefKey?.startsWith(`briefs/${plan.taskId}/`) ? await store.get(briefKey) : undefined;
  // A controller may have stored anything under such a key.
  return object && ((await json(object.stream).catch(() => ({}))) as Partial<Brief>);
}

function specFrom(settings: Settings, { plan, snapshot, record }: RunFacts): TaskSpec {
  return {
    runtime: settings.runtime,
    namespace: settings.namespaces[0],
    runnerType: plan.usesRunner ? 'shell' : undefined,
    secrets: [],
    services: [],
    repo: record?.workspace?.repo,
    ...snapshot?.spec,
    resources: { memory: plan.memory },
    ports: [],
    skills: [],
    configs: [],
    timeoutSeconds: plan.timeoutSeconds,
    startTimeoutSeconds: plan.startTimeoutSeconds,
    inputTimeoutSeconds: plan.inputTimeoutSeconds,
    retry: plan.retry,
    hasGivenName: false,
    isRequestLost: true,
  };
}

export async function insertLostTask(
  transaction: Db,
  settings: Settings,
  { address, facts, brief }: { address: WorkflowAddress; facts: RunFacts; brief: Partial<Brief> | undefined },
): Promise<TaskRow | undefined> {
  const { plan, record, snapshot } = facts;
  const known = record ?? snapshot;
  const session_id = known?.session_id ?? randomUUID();
  const task = await insertQueuedTask(transaction, {
    task_id: plan.taskId,
    workflow_id: address.workflow_id,
    run_id: address.run_id,
    request_hash: '',
    dedupe_key: plan.taskId,
    name: brief?.task_name ?? plan.name,
    agent: plan.agent ?? undefined,
    agent_version: record?.agent_version ?? undefined,
    created_by: known?.created_by ?? undefined,
    created_at: record ? new Date(record.created_at) : facts.startedAt,
    spec: specFrom(settings, facts),
    session_id,
    resumes: false,
    priority: known?.priority ?? 3,
    metadata: record?.metadata ?? {},
    tags: record?.tags ?? [],
  });
  if (!task) return undefined;
  await insertTaskInputs(transaction, {
    task_id: task.task_id,
    texts: { instructions: brief?.instructions ?? '', context: brief?.context ?? '', systemPrompt: null },
    program: { env: {} },
    sealed_callback_token: null,
    sealed_webhook_url: null,
  });
  // Without an agent type, the session cannot be continued. Its settings and its checkpoint are lost.
  if (!(await findSession(transaction, session_id)))
    await insertTaskSession(transaction, { session_id, name: task.name, agent: task.agent, settings: {} });
  return task;
}
