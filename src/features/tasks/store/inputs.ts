// `task_inputs` holds the bulky and private parts of a request, so that reading a task's record does not load them.
import { sql, type Selectable } from 'kysely';
import { stringifyExact } from '../../../lib/exact-json.js';
import { notification } from '../../../platform/db/database.js';
import type { Db, Tables } from '../../../platform/db/schema.js';
import type { TaskProgram, TaskTexts } from '../../../platform/db/tables/task-spec.js';
import type { TaskRow } from '../../../platform/db/tables/tasks.js';
import { noTask } from './reads.js';

export type TaskInputs = Selectable<Tables['task_inputs']>;
type SealedInput = 'sealed_callback_token' | 'sealed_webhook_url';

/** Also notifies listeners of the new task. */
export async function insertTaskInputs(db: Db, { texts, program, ...inputs }: TaskInputs): Promise<void> {
  await db
    .insertInto('task_inputs')
    .values({ ...inputs, texts: JSON.stringify(texts), program: stringifyExact(program) })
    .returning(notification(inputs.task_id))
    .execute();
}

/** A rejected direct start has no inputs. */
export function findTaskInputs(db: Db, taskId: string): Promise<TaskInputs | undefined> {
  return db.selectFrom('task_inputs').selectAll().where('task_id', '=', taskId).executeTakeFirst();
}

export async function findTaskTexts(db: Db, taskId: string): Promise<TaskTexts | undefined> {
  const inputs = db.selectFrom('task_inputs').select('texts').where('task_id', '=', taskId);
  return (await inputs.executeTakeFirst())?.texts;
}

/** A task's row together with one of its inputs. */
export async function requireTaskWith<Input extends 'texts' | 'program'>(
  db: Db,
  taskId: string,
  input: Input,
): Promise<TaskRow & Pick<TaskInputs, Input>> {
  const { rows } = await sql<TaskRow & Pick<TaskInputs, Input>>`
    select tasks.*, ${sql.ref(input)} from tasks join task_inputs using (task_id) where task_id = ${taskId}`.execute(
    db,
  );
  if (!rows[0]) throw noTask(taskId);
  return rows[0];
}

export async function programOf(db: Db, taskId: string): Promise<TaskProgram> {
  const inputs = db.selectFrom('task_inputs').select('program').where('task_id', '=', taskId);
  return (await inputs.executeTakeFirstOrThrow()).program;
}

export function findSealedInputs(
  db: Db,
  taskId: string,
): Promise<Pick<TaskInputs, 'task_id' | SealedInput> | undefined> {
  return db
    .selectFrom('task_inputs')
    .select(['task_id', 'sealed_callback_token', 'sealed_webhook_url'])
    .where('task_id', '=', taskId)
    .executeTakeFirst();
}
