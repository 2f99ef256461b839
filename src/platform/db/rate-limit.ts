import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import type { Db } from './schema.js';

/** Counts a request in a one-minute window that all replicas share, and throws if it is past the limit of `unit`. */
export async function countRequest(db: Db, key: string, perMinute: number, unit: string): Promise<void> {
  const { rows } = await sql<{ count: number; seconds_left: number }>`
    insert into rate_limits as old values (${key}, now(), 1)
    on conflict (key) do update set
      count = case when old.window_start > now() - interval '1 minute' then old.count + 1 else 1 end,
      window_start = case when old.window_start > now() - interval '1 minute' then old.window_start else now() end
    returning count, greatest(1, ceil(60 - extract(epoch from now() - window_start)))::int as seconds_left`.execute(db);
  const [row] = rows;
  if (row && row.count > perMinute) {
    throw new ApiError('rate_limited', `More than ${perMinute} ${unit}.`, {
      retryAfterSeconds: row.seconds_left,
    });
  }
}

export async function removeExpiredRateLimits(db: Db): Promise<void> {
  await db
    .deleteFrom('rate_limits')
    .where('window_start', '<', sql<Date>`now() - interval '1 minute'`)
    .execute();
}
