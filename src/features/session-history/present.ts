import { sql } from 'kysely';
import type { Session } from '../../contract/api/sessions.js';
import type { Db } from '../../platform/db/schema.js';
import { readWarnings } from '../attempts/warnings.js';

type Row = Omit<Session, 'started_at' | 'last_active_at' | 'warning_count'> & {
  search_key: number;
  task_id: string | null;
  created_at: Date;
  updated_at: Date;
};

/** The sessions with these keys that still exist, in the same order. */
export async function presentSessions(db: Db, keys: number[]): Promise<Map<number, Session>> {
  const { rows } = await sql<Row>`
    select search_key, session_id, sessions.name, source, agent, workspace, created_at, updated_at, duration_seconds,
      (select status from tasks where session_id = sessions.session_id::text order by seq desc limit 1) as status,
      (select task_id from tasks where session_id = sessions.session_id::text order by seq desc limit 1) as task_id,
      (select count(*)::int from tasks where session_id = sessions.session_id::text) as task_count,
      coalesce((select message_count from session_index where search_key = sessions.search_key), 0) as message_count,
      (
        select coalesce(json_agg(tags order by name), '[]') from session_tags join tags using (name)
        where session_id = sessions.session_id
      ) as tags
    from unnest(${keys}::int[]) with ordinality as wanted (search_key, place) join sessions using (search_key)
    order by place`.execute(db);
  const warnings = await readWarnings(
    db,
    rows.flatMap(({ task_id }) => task_id ?? []),
  );
  return new Map(
    rows.map(({ search_key, task_id, created_at, updated_at, ...session }) => [
      search_key,
      {
        ...session,
        warning_count: warnings.get(task_id ?? '')?.length ?? 0,
        started_at: created_at.toISOString(),
        last_active_at: updated_at.toISOString(),
      },
    ]),
  );
}
