import { isEnded } from '../../contract/api/statuses.js';
import type { TaskEvent } from '../../contract/runner/events.js';
import type { Db } from '../../platform/db/schema.js';
import type { Services } from '../services.js';
import { findTask } from '../tasks/store/reads.js';
import { listEvents } from './store.js';

const PAGE_SIZE = 200;

/** The events that are stored now, after the one with this id, read a page at a time. */
export async function* readEvents(db: Db, taskId: string, after = 0): AsyncGenerator<TaskEvent> {
  for (let last = after; ;) {
    const page = await listEvents(db, taskId, { after: last, limit: PAGE_SIZE });
    for (const event of page) {
      last = event.id;
      yield event;
    }
    if (page.length < PAGE_SIZE) return;
  }
}

/** Follows a task's events until it has ended. Throws the signal's reason if that aborts first. */
export async function* followEvents(
  { db, changes }: Services,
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
