import { sql } from 'kysely';
import type { Db } from './schema.js';

/**
 * Takes the next turn at a pace that all processes share, and returns the milliseconds until it.
 * After a lull, a second's turns are due at once. A turn beyond the horizon is not taken, and gives undefined.
 */
export async function takeTurn(
  db: Db,
  name: string,
  { perSecond, horizonSeconds = 1e9 }: { perSecond: number; horizonSeconds?: number },
): Promise<number | undefined> {
  const step = sql`make_interval(secs => ${1 / perSecond}::float8)`;
  const earliest = sql`clock_timestamp() - interval '1 second'`;
  const { rows } = await sql<{ wait: number }>`
    insert into paces as old values (${name}, ${earliest} + ${step})
    on conflict (name) do update set next_at = greatest(old.next_at, ${earliest}) + ${step}
      where old.next_at < clock_timestamp() + make_interval(secs => ${horizonSeconds}::float8)
    returning greatest(0, ceil(1000 * extract(epoch from next_at - clock_timestamp())))::float8 as wait`.execute(db);
  return rows[0]?.wait;
}
