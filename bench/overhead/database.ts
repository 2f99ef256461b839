import type { Harness } from './harness.js';

export interface DatabaseWork {
  statements: number;
  /** Rows inserted, updated or deleted. */
  rows: number;
  walBytes: number;
}

/** Returns PostgreSQL's counters so far. The row count lags by up to ten seconds. */
export async function databaseWork({ longhaul }: Harness): Promise<DatabaseWork> {
  const [work] = await longhaul.sql(`
    select sum(calls)::float8 as statements, sum(wal_bytes)::float8 as "walBytes",
      (select sum(n_tup_ins + n_tup_upd + n_tup_del)::float8 from pg_stat_user_tables) as rows
    from pg_stat_statements where query not like '%pg_stat_%'`);
  return work;
}
