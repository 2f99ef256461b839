import { existsSync, renameSync, rmSync } from 'node:fs';
import { setImmediate as yieldToIo } from 'node:timers/promises';
import { PGlite } from '@electric-sql/pglite';
import { CompiledQuery, Kysely, PostgresDialect, type PostgresPool, type PostgresPoolClient } from 'kysely';
import { CHANGE_CHANNEL, Changes, type Database } from './database.js';
import type { Tables } from './schema.js';

/** PGlite is one session, so this is a pool of one: callers take turns. */
function poolOfOne(pglite: PGlite): PostgresPool {
  let turn: Promise<void> = Promise.resolve();
  const query = async (text: string, values: unknown[]): Promise<unknown> => {
    const { rows, affectedRows } = await pglite.query(text, [...values]);
    return { rows, rowCount: affectedRows ?? 0, command: 'UPDATE' };
  };
  return {
    async connect(): Promise<PostgresPoolClient> {
      const previous = turn;
      let release = (): void => undefined;
      turn = new Promise((resolve) => (release = resolve));
      await previous;
      // Queries never wait for I/O here, so a long line of them would starve everything else.
      await yieldToIo();
      return { query, release } as PostgresPoolClient;
    },
    async end(): Promise<void> {
      await turn;
      await pglite.close();
    },
  };
}

/** A first start that is killed half-way must not leave a folder that can never be opened. */
async function create(folder: string): Promise<void> {
  const draft = `${folder}.new`;
  rmSync(draft, { recursive: true, force: true });
  await (await PGlite.create(draft)).close();
  renameSync(draft, folder);
}

export async function openPglite(folder: string): Promise<Database> {
  if (!existsSync(folder)) await create(folder);
  const pglite = await PGlite.create(folder);
  const changes = new Changes();
  await pglite.listen(CHANGE_CHANNEL, (taskId) => changes.emit(taskId));
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool: poolOfOne(pglite) }) });
  // There is no autovacuum in a single process.
  const tidy = (): void => void db.executeQuery(CompiledQuery.raw('vacuum analyze')).catch(() => undefined);
  const timer = setInterval(tidy, 10 * 60_000).unref();
  return {
    db,
    changes,
    async close(): Promise<void> {
      clearInterval(timer);
      await db.destroy();
    },
  };
}
