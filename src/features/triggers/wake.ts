import { ApiError } from '../../contract/api/errors.js';
import { parseWakeRequest } from '../../contract/api/triggers.js';
import { derivedId } from '../../lib/hashing.js';
import { lock } from '../../platform/db/database.js';
import type { Db, TaskRow } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Services } from '../services.js';
import { inheritable } from '../sessions/store.js';
import { programOf, specOf } from '../tasks/store.js';
import { draftTrigger, storeTrigger } from './create.js';
import { findTrigger } from './store.js';

/** A task that a wake-up started continues that chain; any other begins its own. */
async function chainOf(db: Db, { task_id }: TaskRow): Promise<string> {
  const cause = await db
    .selectFrom('triggers')
    .select(['chain_id', 'check_task_id'])
    .where((where) => where.or({ task_id, check_task_id: task_id }))
    .executeTakeFirst();
  if (cause?.check_task_id === task_id)
    throw new ApiError('wake_not_allowed', "A trigger's command cannot arrange a wake-up.");
  return cause?.chain_id ?? task_id;
}

/** An agent's own trigger. It takes no session, agent or settings: all are those of the calling task. */
export async function arrangeWake(services: Services, task: TaskRow, body: unknown): Promise<TriggerRow> {
  const { db, settings } = services;
  const { wake_id, ...request } = parseWakeRequest(body);
  const id = derivedId('wake', task.task_id, wake_id);
  const earlier = await findTrigger(db, id);
  if (earlier) return earlier;
  if (task.ended_at || !task.session_id)
    throw new ApiError('task_ended', 'The task has ended, and can arrange no wake-up.');
  if (task.cancel_requested) throw new ApiError('task_ended', 'The task was cancelled, and can arrange no wake-up.');
  const chain_id = await chainOf(db, task);
  const caller = {
    settings: inheritable((await programOf(db, task.task_id)).request ?? {}),
    timeoutSeconds: specOf(task).timeoutSeconds,
  };
  const draft = await draftTrigger(services, id, { ...request, session_id: task.session_id }, caller);
  return db.transaction().execute(async (transaction) => {
    await lock(transaction, `wake/${chain_id}`);
    const repeat = await findTrigger(transaction, id);
    if (repeat) return repeat;
    // Branches count too, or two wake-ups a turn would double at each step.
    const { last } = await transaction
      .selectFrom('triggers')
      .select(({ fn }) => fn.max('chain_position').as('last'))
      .where('chain_id', '=', chain_id)
      .executeTakeFirstOrThrow();
    const chain_position = (last ?? 0) + 1;
    if (chain_position > settings.maxWakeChain) {
      throw new ApiError(
        'limit_reached',
        `This chain has used its ${settings.maxWakeChain} wake-ups (LONGHAUL_MAX_WAKE_CHAIN); finish the work in this turn.`,
      );
    }
    const origin = { created_by: task.created_by, created_by_task_id: task.task_id };
    return storeTrigger(transaction, { ...draft, ...origin, chain_id, chain_position });
  });
}
