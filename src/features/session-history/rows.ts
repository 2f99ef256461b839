import type { Kysely, Selectable } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { isUuid, truncate } from '../../lib/text.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import type { SessionSearchColumns } from '../../platform/db/tables/search.js';

type SessionsTable = Tables['sessions'] & SessionSearchColumns;

export type SearchedSession = Selectable<SessionsTable>;

/** The same database, typed with the columns that search adds to `sessions`. */
export function withSearchColumns(db: Db): Kysely<Omit<Tables, 'sessions'> & { sessions: SessionsTable }> {
  return db as never;
}

export function noSession(sessionId: string): ApiError {
  return new ApiError('not_found', `There is no session '${truncate(sessionId, 100)}'.`);
}

/** Inside a transaction, `hold` keeps the session from being deleted or held by another until the commit. */
export async function requireSession(db: Db, sessionId: string, { hold = false } = {}): Promise<SearchedSession> {
  const query = withSearchColumns(db).selectFrom('sessions').selectAll().where('session_id', '=', sessionId);
  const session = isUuid(sessionId) && (await (hold ? query.forNoKeyUpdate() : query).executeTakeFirst());
  if (!session) throw noSession(sessionId);
  return session;
}
