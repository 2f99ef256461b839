import type { Updateable } from 'kysely';
import { Refusal, StepError } from '../contract/errors.js';
import { isUuid } from '../contract/names.js';
import type { AttemptRef } from '../contract/progress.js';
import type { TaskProgram, TaskSpec } from '../contract/task-spec.js';
import { truncate } from '../contract/text.js';
import { announcement } from '../db/database.js';
import type { AttemptRow, Db, Tables, TaskRow, WarmPodRow } from '../db/schema.js';
import type { Place, Runtime } from '../runtimes/runtime.js';
import type { WorkerServices } from './services.js';

export async function findTask(db: Db, taskId: string): Promise<TaskRow | undefined> {
  return isUuid(taskId)
    ? db.selectFrom('tasks').selectAll().where('task_id', '=', taskId).executeTakeFirst()
    : undefined;
}

export async function requireTask(db: Db, taskId: string): Promise<TaskRow> {
  const task = await findTask(db, taskId);
  if (!task) throw new Refusal(404, `There is no task '${truncate(taskId, 100)}'.`);
  return task;
}

/** Holds the task's row until the transaction ends. Whoever also changes an attempt takes this first. */
export async function lockTask(transaction: Db, taskId: string): Promise<TaskRow> {
  const task = await transaction
    .selectFrom('tasks')
    .selectAll()
    .where('task_id', '=', taskId)
    .forNoKeyUpdate()
    .executeTakeFirst();
  return task ?? requireTask(transaction, taskId);
}

export async function programOf(db: Db, taskId: string): Promise<TaskProgram> {
  const inputs = db.selectFrom('task_inputs').select('program').where('task_id', '=', taskId);
  return (await inputs.executeTakeFirstOrThrow()).program;
}

export function specOf(task: Pick<TaskRow, 'spec'>): TaskSpec {
  if (!task.spec) throw new StepError('InvalidTaskError', 'The task was refused, and has nothing to run.');
  return task.spec;
}

/** The key of an attempt's row, for `where.and`. */
export function keyOf({ taskId, attempt }: AttemptRef): { task_id: string; attempt: number } {
  return { task_id: taskId, attempt };
}

export function findAttempt(db: Db, ref: AttemptRef): Promise<AttemptRow | undefined> {
  return db
    .selectFrom('attempts')
    .selectAll()
    .where((where) => where.and(keyOf(ref)))
    .executeTakeFirst();
}

export async function updateAttempt(
  db: Db,
  ref: AttemptRef,
  values: Updateable<Tables['attempts']>,
  { announced = false } = {},
): Promise<void> {
  await db
    .updateTable('attempts')
    .set(values)
    .where((where) => where.and(keyOf(ref)))
    .$if(announced, (query) => query.returning(announcement(ref.taskId)))
    .execute();
}

/** The warm pod that was offered this attempt. */
export function findWarmPod(db: Db, ref: AttemptRef): Promise<WarmPodRow | undefined> {
  return db
    .selectFrom('warm_pods')
    .selectAll()
    .where((where) => where.and(keyOf(ref)))
    .executeTakeFirst();
}

export function runtimeOf({ runtimes }: WorkerServices, spec: TaskSpec): Runtime {
  const runtime = runtimes[spec.runtime];
  if (!runtime) throw new StepError('RuntimeUnavailableError', `This worker has no '${spec.runtime}' runtime.`);
  return runtime;
}

export async function locate(
  services: WorkerServices,
  spec: TaskSpec,
  { taskId, attempt }: AttemptRef,
): Promise<{ runtime: Runtime; place: Place }> {
  const warmPod = spec.hasWarmPool ? (await findWarmPod(services.db, { taskId, attempt }))?.name : undefined;
  return { runtime: runtimeOf(services, spec), place: { taskId, attempt, namespace: spec.namespace, warmPod } };
}
