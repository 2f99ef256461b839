import { existsSync, renameSync, rmSync } from 'node:fs';
import { setImmediate as yieldToIo } from 'node:timers/promises';
import { PGlite, types, type QueryOptions } from '@electric-sql/pglite';
import { CompiledQuery, Kysely, PostgresDialect, type PostgresPool, type PostgresPoolClient } from 'kysely';
import { CHANGE_CHANNEL, Changes, type Database } from './database.js';
import type { Tables } from './schema.js';

/** PGlite's own conversions make a string for every byte, which takes seconds for a log of a few megabytes. */
const BYTES_AS_HEX: QueryOptions = {
  serializers: { [types.BYTEA]: (bytes: Buffer) => `\\x${bytes.toString('hex')}` },
  parsers: { [types.BYTEA]: (text) => Buffer.from(text.slice(2), 'hex') },
};

/** PGlite is one session, so this is a pool of one: each caller waits for the one before it. */
function poolOfOne(pglite: PGlite): PostgresPool {
  let released: Promise<void> = Promise.resolve();
  const query = async (text: string, values: unknown[]): Promise<unknown> => {
    const { rows, affectedRows } = await pglite.query(text, [...values], BYTES_AS_HEX);
    return { rows, rowCount: affectedRows ?? 0, command: 'UPDATE' };
  };
  return {
    async connect(): Promise<PostgresPoolClient> {
      const previous = released;
      let release = (): void => undefined;
      released = new Promise((resolve) => (release = resolve));
      await previous;
      // Queries never wait for I/O here, so a long queue of them would starve everything else.
      await yieldToIo();
      return { query, release } as PostgresPoolClient;
    },
    async end(): Promise<void> {
      await released;
      await pglite.close();
    },
  };
}

/** Creates the database under a temporary name, so that a killed first start leaves no corrupt folder. */
async function create(folder: string): Promise<void> {
  const temporary = `${folder}.new`;
  rmSync(temporary, { recursive: true, force: true });
  await (await PGlite.create(temporary)).close();
  renameSync(temporary, folder);
}

export async function openPglite(folder: string): Promise<Database> {
  if (!existsSync(folder)) await create(folder);
  const pglite = await PGlite.create(folder);
  const changes = new Changes();
  await pglite.listen(CHANGE_CHANNEL, (topic) => changes.emit(topic));
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool: poolOfOne(pglite) }) });
  // There is no autovacuum in a single process.
  const vacuum = (): void => void db.executeQuery(CompiledQuery.raw('vacuum analyze')).catch(() => undefined);
  const timer = setInterval(vacuum, 10 * 60_000).unref();
  return {
    db,
    changes,
    async close(): Promise<void> {
      clearInterval(timer);
      await db.destroy();
    },
  };
}
