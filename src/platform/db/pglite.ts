import { existsSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate as yieldToIo } from 'node:timers/promises';
import { PGlite, types, type QueryOptions } from '@electric-sql/pglite';
import { CompiledQuery, Kysely, PostgresDialect, type PostgresPool, type PostgresPoolClient } from 'kysely';
import { syncPath, syncTree } from '../../lib/durable-files.js';
import { errorCode } from '../../lib/errors.js';
import { parseExact } from '../../lib/exact-json.js';
import { DiskFull, freeMib } from '../storage/disk.js';
import { CHANGE_CHANNEL, Changes, DatabaseUnavailable, type Database } from './database.js';
import { DurablePglite } from './durable-pglite.js';
import type { Tables } from './schema.js';

const CONVERSIONS: QueryOptions = {
  // PGlite's own conversions of bytes make a string for each, which takes seconds for a log of a few megabytes.
  serializers: { [types.BYTEA]: (bytes: Buffer) => `\\x${bytes.toString('hex')}` },
  parsers: { [types.BYTEA]: (text) => Buffer.from(text.slice(2), 'hex'), [types.JSON]: (text) => parseExact(text) },
};

/** Recovery after a crash may need a new segment of the write-ahead log, which takes 16 MiB. */
const MIN_RECOVERY_MIB = 20;
const SQLSTATE_DISK_FULL = '53100';

/** PGlite is one session, so this is a pool of one: each caller waits for the one before it. */
async function poolOfOne(folder: string, changes: Changes): Promise<PostgresPool> {
  const open = async (): Promise<DurablePglite> => {
    const opened = await DurablePglite.open(folder);
    await opened.listen(CHANGE_CHANNEL, (topic) => changes.emit(topic));
    return opened;
  };
  let pglite = await open();
  let released: Promise<void> = Promise.resolve();

  const lacksRoom = (): boolean => freeMib(folder) < MIN_RECOVERY_MIB;
  const outage = (cause: unknown): DatabaseUnavailable =>
    new DatabaseUnavailable(lacksRoom() ? new DiskFull(dirname(folder), { cause }) : cause);
  const reopen = async (): Promise<void> => {
    await pglite.close();
    if (lacksRoom()) throw new Error('There is no room to recover.');
    pglite = await open();
  };
  const query = async (text: string, values: unknown[]): Promise<unknown> => {
    try {
      const { rows, affectedRows } = await pglite.query(text, [...values], CONVERSIONS);
      return { rows, rowCount: affectedRows ?? 0, command: 'UPDATE' };
    } catch (error) {
      throw pglite.hasCrashed || errorCode(error) === SQLSTATE_DISK_FULL ? outage(error) : error;
    }
  };
  return {
    async connect(): Promise<PostgresPoolClient> {
      const previous = released;
      let release = (): void => undefined;
      released = new Promise((resolve) => (release = resolve));
      await previous;
      // Queries never wait for I/O here, so a long queue of them would starve everything else.
      await yieldToIo();
      if (pglite.hasCrashed) {
        await reopen().catch((error: unknown) => {
          release();
          throw outage(error);
        });
      }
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
  syncTree(temporary);
  renameSync(temporary, folder);
  syncPath(dirname(folder));
}

export async function openPglite(folder: string): Promise<Database> {
  if (!existsSync(folder)) await create(folder);
  const changes = new Changes();
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool: await poolOfOne(folder, changes) }) });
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
