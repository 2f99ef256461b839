// Reads `warm_pods`, `registry` and `tasks`, to tell which pools are needed.
import { sql } from 'kysely';
import type { Db } from '../../platform/db/schema.js';

/** A cheap test that spares an installation without pools the work of planning them. */
export async function mayHavePools(db: Db): Promise<boolean> {
  const { rows } = await sql`
    select where exists (select from warm_pods)
      or exists (select from registry where kind = 'agents' and active and body::text like '%warm_pool%')`.execute(db);
  return rows.length > 0;
}

/** An agent is in use for `idleSeconds` after its definition or its latest task, and while a task waits for a slot. */
export async function isAgentInUse(
  db: Db,
  agent: string,
  definedAt: Date | null,
  idleSeconds: number,
): Promise<boolean> {
  const { rows } = await sql<{ in_use: boolean }>`
    select greatest(${definedAt}::timestamptz,
        (select created_at from tasks where agent = ${agent} order by seq desc limit 1))
      > now() - make_interval(secs => ${idleSeconds})
      or exists (select from tasks where slot = 'waiting' and agent = ${agent}) as in_use`.execute(db);
  return rows[0]?.in_use === true;
}
