import { Migrator, sql, type Migration } from 'kysely';
import { describeError } from '../../lib/errors.js';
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
import type { Db } from './schema.js';

/** A later release ends a migration's name with this to say that earlier releases can still use the database. */
const ADDITIVE_SUFFIX = '-additive';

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
};

function toMigration(script: string): Migration {
  return {
    async up(db): Promise<void> {
      for (const statement of script.split(/;\n/)) if (statement.trim()) await sql.raw(statement).execute(db);
    },
  };
}

/** Safe when replicas race: Kysely runs the migrations in one transaction, under an advisory lock. */
export async function migrate(db: Db, scripts: Record<string, string> = MIGRATIONS): Promise<void> {
  const migrations = Object.fromEntries(Object.entries(scripts).map(([name, script]) => [name, toMigration(script)]));
  // Without a schema, Kysely takes a table of the same name in any other schema for its own.
  const { rows } = await sql<{ schema: string | null }>`select current_schema() as schema`.execute(db);
  const { error } = await new Migrator({
    db,
    provider: { getMigrations: async () => migrations },
    migrationTableSchema: rows[0]?.schema ?? undefined,
    migrationTableName: 'migrations',
    migrationLockTableName: 'migrations_lock',
  }).migrateToLatest();
  if (!error) return;
  // Kysely throws a plain Error, so only the text tells that the database has a migration that this release lacks.
  const unknown = /previously executed migration (\S+) is missing/.exec(describeError(error))?.[1];
  if (!unknown) throw error;
  // The unknown migration has run already, so an empty script can stand in for it.
  // Kysely still checks that all of this release's migrations ran before it.
  if (unknown.endsWith(ADDITIVE_SUFFIX)) return migrate(db, { ...scripts, [unknown]: '' });
  throw new Error(`The database is from a newer Longhaul (migration ${unknown}); upgrade Longhaul.`);
}
