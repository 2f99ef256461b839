import { MIB } from '../../contract/api/limits.js';
import { isEnded } from '../../contract/api/statuses.js';
import type { TaskEvent } from '../../contract/runner/events.js';
import type { Db } from '../../platform/db/schema.js';
import type { Deps } from '../deps.js';
import { findTask } from '../tasks/store/reads.js';
import { listEvents } from './store.js';

const BATCH_SIZE = 200;
const MAX_PAGE_CHARACTERS = 8 * MIB;

/** The events that are stored now, after the one with this id, read a batch at a time. */
export async function* readEvents(db: Db, taskId: string, after = 0): AsyncGenerator<TaskEvent> {
  for (let last = after; ;) {
    const batch = await listEvents(db, taskId, { after: last, limit: BATCH_SIZE });
    for (const event of batch) {
      last = event.id;
      yield event;
    }
    if (batch.length < BATCH_SIZE) return;
  }
}

/** One page for an API client. It ends before `limit` if its events are large. */
export async function readEventPage(
  db: Db,
  taskId: string,
  { after, limit }: { after: number; limit: number },
): Promise<{ events: TaskEvent[]; next_after: number | null }> {
  const events: TaskEvent[] = [];
  let size = 0;
  for await (const event of readEvents(db, taskId, after)) {
    if (events.length === limit || size > MAX_PAGE_CHARACTERS) return { events, next_after: event.id - 1 };
    size += JSON.stringify(event).length;
    events.push(event);
  }
  return { events, next_after: null };
}

/** Follows a task's events until it has ended. Throws the signal's reason if that aborts first. */
export async function* followEvents(
  { db, changes }: Deps<'db' | 'changes'>,
  taskId: string,
  { after, signal }: { after: number; signal: AbortSignal },
): AsyncGenerator<TaskEvent> {
  let last = after;
  for await (const _ of changes.watch(taskId, signal)) {
    // The task is read before its events, so that none is missed once it has ended.
    const task = await findTask(db, taskId);
    if (task && task.event_count > last) {
      for await (const event of readEvents(db, taskId, last)) {
        last = event.id;
        yield event;
      }
    }
    if (!task || isEnded(task.status)) return;
  }
  signal.throwIfAborted();
}
