import type { Session } from '../../contract/api/sessions.js';
import type { Db } from '../../platform/db/schema.js';
import { readWarnings } from '../attempts/warnings.js';
import { findSessionOverviews } from './queries.js';

/** The sessions with these keys that still exist, in the same order, as the API shows them. */
export async function loadSessions(db: Db, keys: number[]): Promise<Map<number, Session>> {
  const rows = await findSessionOverviews(db, keys);
  const warnings = await readWarnings(
    db,
    rows.flatMap(({ task_id }) => task_id ?? []),
  );
  return new Map(
    rows.map(({ search_key, task_id, created_at, updated_at, ...session }) => [
      search_key,
      {
        ...session,
        warning_count: task_id ? (warnings.get(task_id)?.length ?? 0) : 0,
        started_at: created_at.toISOString(),
        last_active_at: updated_at.toISOString(),
      },
    ]),
  );
}
