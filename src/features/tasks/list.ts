import type { TaskPage } from '../../contract/api/record.js';
import type { TaskTags } from '../../contract/api/task-filter.js';
import type { Db } from '../../platform/db/schema.js';
import type { Deps } from '../deps.js';
import { toTaskRecords } from './records.js';
import { countTags, findPreviousCursor, findTasks, type TaskPageQuery } from './store/filters.js';

/** Tags are suggested from the newest tasks only, so that the cost does not grow with the list. */
const TASKS_FOR_SUGGESTIONS = 10_000;
const MAX_SUGGESTIONS = 50;

export async function listTasks(deps: Deps<'db' | 'temporal' | 'settings'>, query: TaskPageQuery): Promise<TaskPage> {
  const { limit } = query;
  // One extra row shows whether there is another page.
  const rows = await findTasks(deps.db, { ...query, limit: limit + 1 });
  const page = rows.slice(0, limit);
  return {
    tasks: await toTaskRecords(deps, page),
    next_cursor: rows.length > limit ? String(page.at(-1)?.seq) : null,
    previous_cursor: await findPreviousCursor(deps.db, query),
  };
}

export async function suggestTags(db: Db, part = ''): Promise<TaskTags> {
  return { tags: await countTags(db, { part, tasks: TASKS_FOR_SUGGESTIONS, limit: MAX_SUGGESTIONS }) };
}
