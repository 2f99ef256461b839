import { sql, type RawBuilder } from 'kysely';
import type { Db } from '../../../platform/db/schema.js';
import { SEGMENT_ENTRIES } from '../indexing/terms.js';
import { probesFor, type Clause } from './clauses.js';

function firstPosition(clause: Clause): RawBuilder<number | null> {
  const probes = probesFor(clause);
  const rows = probes.map((probe) => sql`select position from session_terms where search_key = wanted and ${probe}`);
  if (clause.length === 1) return sql`select min(position) from (${rows[0]}) as terms`;
  const entries = sql.lit(SEGMENT_ENTRIES);
  // Only the segments that pass every probe are read, each from the first entry that can hold the phrase.
  return sql`
    select entry.position
    from (
      select max(position) as first from (${sql.join(rows, sql` union all `)}) as terms
      group by position / ${entries} having count(*) = ${sql.lit(probes.length)} order by 1
    ) as segment
    cross join lateral (
      select position from session_entries
      where search_key = wanted and position >= first and position < (first / ${entries} + 1) * ${entries}
        and strpos(stems, ${` ${clause.join(' ')} `}) > 0
      order by position limit 1
    ) as entry
    limit 1`;
}

/** For each of these sessions that holds the clause, the position of the first entry that does. */
export async function locate(db: Db, clause: Clause, keys: number[]): Promise<Map<number, number>> {
  if (keys.length === 0) return new Map();
  // The planner cannot count a list that it does not see, and so never spends time compiling for a long one.
  const { rows } = await sql<{ wanted: number; position: number | null }>`
    select wanted, (${firstPosition(clause)}) as position
    from unnest((select ${keys}::int[])) as wanted`.execute(db);
  return new Map(rows.flatMap(({ wanted, position }) => (position === null ? [] : [[wanted, position]])));
}
