// The `paces` table: throttles that all processes share.
import { sql } from 'kysely';
import type { Db } from './schema.js';

/**
 * Reserves a throttle's next slot, and returns the milliseconds until it is due. After an idle time, one second's slots
 * are due at once. If the slots are taken for more than `horizonSeconds`, this reserves none and returns undefined.
 */
export async function reserveThrottleSlot(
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

export async function pauseThrottle(db: Db, name: string, seconds: number): Promise<void> {
  await sql`
    insert into paces values (${name}, now() + make_interval(secs => ${seconds}))
    on conflict (name) do update set next_at = excluded.next_at`.execute(db);
}

export async function isThrottlePaused(db: Db, name: string): Promise<boolean> {
  const row = await db
    .selectFrom('paces')
    .select('name')
    .where('name', '=', name)
    .where('next_at', '>', sql<Date>`now()`)
    .executeTakeFirst();
  return row !== undefined;
}
