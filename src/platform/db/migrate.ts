import { sql } from 'kysely';
import { core } from './migrations/001-core.js';
import { agents } from './migrations/002-agents.js';
import { search } from './migrations/003-search.js';
import { triggers } from './migrations/004-triggers.js';
import { webhooks } from './migrations/005-webhooks.js';
import { speed } from './migrations/006-speed.js';
import { names } from './migrations/007-names.js';
import { turnedAway } from './migrations/008-turned-away.js';
import { outcomes } from './migrations/009-outcomes.js';
import { cronMeaning } from './migrations/010-cron-meaning.js';
import { chatRetries } from './migrations/011-chat-retries.js';
import { unheardReports } from './migrations/012-unheard-reports.js';
import { queueControl } from './migrations/013-queue-control.js';
import { searchSpeed } from './migrations/014-search-speed.js';
import { traces } from './migrations/015-traces.js';
import { temporal } from './migrations/016-temporal.js';
import { diagnoses } from './migrations/017-diagnoses.js';
import { cancelCauses } from './migrations/018-cancel-causes.js';
import { registryEdits } from './migrations/019-registry-edits.js';
import { namedAutomation } from './migrations/020-named-automation.js';
import { sessionUpkeep } from './migrations/021-session-upkeep.js';
import { parkedTasks } from './migrations/022-parked-tasks.js';
import { taskList } from './migrations/023-task-list.js';
import { idempotencyKeys } from './migrations/024-idempotency-keys.js';
import { logTimes } from './migrations/025-log-times.js';
import { definitionSets } from './migrations/026-definition-sets.js';
import type { Db } from './schema.js';

/** A later release ends a migration's name with this to say that earlier releases can still use the database. */
const ADDITIVE_SUFFIX = '-additive';

/** Frozen: release 0.1 migrates under this advisory lock. */
const MIGRATION_LOCK = sql.raw('3853314791062309107');

/** Released migrations never change. A statement ends with a semicolon at the end of a line. */
export const MIGRATIONS: Record<string, string> = {
  '001-core': core,
  '002-agents': agents,
  '003-search': search,
  '004-triggers': triggers,
  '005-webhooks': webhooks,
  '006-speed': speed,
  '007-names': names,
  '008-turned-away': turnedAway,
  '009-outcomes': outcomes,
  '010-cron-meaning': cronMeaning,
  '011-chat-retries': chatRetries,
  '012-unheard-reports': unheardReports,
  '013-queue-control': queueControl,
  '014-search-speed': searchSpeed,
  '015-traces': traces,
  '016-temporal': temporal,
  '017-diagnoses': diagnoses,
  '018-cancel-causes': cancelCauses,
  '019-registry-edits': registryEdits,
  '020-named-automation': namedAutomation,
  '021-session-upkeep': sessionUpkeep,
  '022-parked-tasks': parkedTasks,
  '023-task-list': taskList,
  '024-idempotency-keys': idempotencyKeys,
  '025-log-times': logTimes,
  '026-definition-sets': definitionSets,
};

/** Whether this release can use a database that has the migration. */
export function isUsableMigration(name: string, scripts: Record<string, string> = MIGRATIONS): boolean {
  return name in scripts || name.endsWith(ADDITIVE_SUFFIX);
}

/**
 * Runs the missing migrations in one transaction. It is safe when replicas race. Kysely's migrator is not used, because
 * it locks the session, and behind a pooler such a lock stays with a connection that others then get.
 */
export async function migrate(db: Db, scripts: Record<string, string> = MIGRATIONS): Promise<void> {
  await db.transaction().execute(async (transaction) => {
    await sql`select pg_advisory_xact_lock(${MIGRATION_LOCK})`.execute(transaction);
    // Another schema on the search path may have a table of the same name.
    const found = await sql<{ schema: string | null; has_table: boolean }>`
      select current_schema() as schema,
        exists (select from pg_tables where schemaname = current_schema() and tablename = 'migrations') as has_table
    `.execute(transaction);
    const { schema, has_table } = found.rows[0]!;
    if (!schema) throw new Error("The database's user has no schema; create the one that its search_path names.");
    const table = sql.id(schema, 'migrations');
    if (!has_table) {
      const columns = sql.raw('name varchar(255) not null primary key, "timestamp" varchar(255) not null');
      await sql`create table ${table} (${columns})`.execute(transaction);
    }
    const { rows } = await sql<{ name: string }>`select name from ${table} order by name`.execute(transaction);
    const done = rows.map(({ name }) => name);
    const unknown = done.find((name) => !isUsableMigration(name, scripts));
    if (unknown) throw new Error(`The database is from a newer Longhaul (migration ${unknown}); upgrade Longhaul.`);
    for (const name of Object.keys(scripts).sort()) {
      if (done.includes(name)) continue;
      const later = done.find((other) => other > name);
      if (later) throw new Error(`The database has the migration ${later} but not ${name}; restore it from a backup.`);
      for (const statement of scripts[name]!.split(/;\n/))
        if (statement.trim()) await sql.raw(statement).execute(transaction);
      await sql`insert into ${table} values (${name}, ${new Date().toISOString()})`.execute(transaction);
    }
  });
}
