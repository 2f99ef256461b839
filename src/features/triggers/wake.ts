import { ApiError } from '../../contract/api/errors.js';
import { parseWakeRequest } from '../../contract/api/triggers.js';
import { derivedId } from '../../lib/hashing.js';
import { lock } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Deps } from '../deps.js';
import { inheritable } from '../sessions/join.js';
import { specOf } from '../tasks/spec.js';
import { programOf } from '../tasks/store/inputs.js';
import { draftTrigger, storeTrigger } from './create.js';
import { findTrigger, findTriggerOfTask, lastChainPosition } from './store.js';

/** A task that a wake-up started continues that wake-up's chain. Any other task begins a chain of its own. */
async function chainOf(db: Db, { task_id }: TaskRow): Promise<string> {
  const trigger = await findTriggerOfTask(db, task_id);
  if (trigger?.check_task_id === task_id)
    throw new ApiError('wake_not_allowed', "A trigger's command cannot arrange a wake-up.");
  return trigger?.chain_id ?? task_id;
}

/** Creates a wake-up: a trigger that an agent sets for itself, with the session and settings of the calling task. */
export async function arrangeWake(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  task: TaskRow,
  body: unknown,
): Promise<TriggerRow> {
  const { db, settings } = deps;
  const { wake_id, ...request } = parseWakeRequest(body);
  // Frozen: a runner's retry, at an API of any release, must derive the same id.
  const id = derivedId('wake', task.task_id, wake_id);
  const existing = await findTrigger(db, id);
  if (existing) return existing;
  if (task.ended_at || !task.session_id)
    throw new ApiError('task_ended', 'The task has ended, and can arrange no wake-up.');
  if (task.cancel_requested) throw new ApiError('task_ended', 'The task was cancelled, and can arrange no wake-up.');
  const chain_id = await chainOf(db, task);
  const caller = {
    settings: inheritable((await programOf(db, task.task_id)).request ?? {}),
    timeoutSeconds: specOf(task).timeoutSeconds,
  };
  const draft = await draftTrigger(deps, id, { ...request, session_id: task.session_id }, caller);
  return db.transaction().execute(async (transaction) => {
    await lock(transaction, `wake/${chain_id}`);
    const concurrent = await findTrigger(transaction, id);
    if (concurrent) return concurrent;
    // The limit counts all branches of a chain. Otherwise two wake-ups in each task would double at every step.
    const chain_position = (await lastChainPosition(transaction, chain_id)) + 1;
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
