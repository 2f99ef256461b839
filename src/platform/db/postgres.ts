import { Kysely, PostgresDialect, type PostgresPool, type PostgresPoolClient } from 'kysely';
import pg from 'pg';
import { sleep } from '../../lib/timing.js';
import { CHANGE_CHANNEL, Changes, DatabaseUnavailable, isOutage, type Database } from './database.js';
import type { Tables } from './schema.js';

const IDLE_TRANSACTION_MS = 60_000;
/** Idle connections stay this long, because a new one takes tens of milliseconds to load the tables' definitions. */
const IDLE_CONNECTION_MS = 240_000;

const types = new pg.TypeOverrides();
// Our 64-bit values are counts and offsets, far below 2^53.
types.setTypeParser(pg.types.builtins.INT8, Number);

function rethrow(error: unknown): never {
  throw isOutage(error) ? new DatabaseUnavailable(error) : error;
}

/** Turns outages into `DatabaseUnavailable`, and drops the connections that met one. */
function wrapPool(pool: pg.Pool, idleTransactionMs: number): PostgresPool {
  // Without a timeout, a transaction from a lost node would stay open and hold the queue's lock for hours.
  // The timeout is set for each transaction, because a pooler such as PgBouncer keeps no session settings.
  const begin = `begin; set local idle_in_transaction_session_timeout = ${idleTransactionMs}`;
  return {
    end: () => pool.end(),
    async connect(): Promise<PostgresPoolClient> {
      const client = await pool.connect().catch(rethrow);
      let broken = false;
      const query = (text: string, values: unknown[]): Promise<unknown> =>
        client.query(text === 'begin' ? begin : text, values).catch((error: unknown) => {
          broken ||= isOutage(error);
          rethrow(error);
        });
      return { query, release: () => client.release(broken) } as PostgresPoolClient;
    },
  };
}

async function listen(config: pg.ClientConfig, changes: Changes, closing: AbortSignal): Promise<void> {
  while (!closing.aborted) {
    const client = new pg.Client(config);
    const end = (): void => void client.end().catch(() => undefined);
    const lost = new Promise((resolve) => client.on('error', resolve).on('end', () => resolve(undefined)));
    client.on('notification', ({ payload }) => changes.emit(payload ?? ''));
    closing.addEventListener('abort', end);
    try {
      await client.connect();
      await client.query(`listen ${CHANGE_CHANNEL}`);
      await lost;
    } catch {
      // Watchers poll until this connection is back.
    }
    closing.removeEventListener('abort', end);
    end();
    await sleep(1000, closing);
  }
}

export function openPostgres(url: string, { idleTransactionMs = IDLE_TRANSACTION_MS } = {}): Database {
  const config = {
    connectionString: url,
    application_name: 'longhaul',
    connectionTimeoutMillis: 10_000,
    query_timeout: 60_000,
    keepAlive: true,
    types,
  };
  const pool = new pg.Pool({ ...config, max: 10, idleTimeoutMillis: IDLE_CONNECTION_MS });
  // A connection that dies between queries emits an error, which would otherwise end the process.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool: wrapPool(pool, idleTransactionMs) }) });
  const changes = new Changes();
  const closing = new AbortController();
  void listen(config, changes, closing.signal);
  return {
    db,
    changes,
    async close(): Promise<void> {
      closing.abort();
      await db.destroy();
    },
  };
}
