import { TLSSocket } from 'node:tls';
import { Kysely, PostgresDialect, type PostgresPool, type PostgresPoolClient } from 'kysely';
import type pg from 'pg';
import { openPool, type Pool } from './connection/pool.js';
import { Changes, DatabaseUnavailable, isOutage, type Database } from './database.js';
import { Listener, type ListenerOptions } from './listener.js';
import type { Tables } from './schema.js';

const IDLE_TRANSACTION_MS = 60_000;
const MAX_CONNECTIONS = 10;

interface PostgresOptions extends ListenerOptions {
  /** A direct connection for LISTEN, where `url` leads through a pooler. */
  listenUrl?: string;
  idleTransactionMs?: number;
}

/** Turns outages into `DatabaseUnavailable`, and drops the connections that met one. */
function wrapPool(pool: Pool, idleTransactionMs: number): PostgresPool {
  // Without a timeout, a transaction from a lost node would stay open and hold the queue's lock for hours.
  // The timeout is set for each transaction, because a pooler such as PgBouncer keeps no session settings.
  const begin = `begin; set local idle_in_transaction_session_timeout = ${idleTransactionMs}`;
  return {
    end: () => pool.end(),
    async connect(): Promise<PostgresPoolClient> {
      const client = await pool.connect();
      let broken = false;
      const query = (text: string, values: unknown[]): Promise<unknown> =>
        client.query(text === 'begin' ? begin : text, values).catch((error: unknown) => {
          if (!isOutage(error)) throw error;
          broken = true;
          throw new DatabaseUnavailable(error);
        });
      return { query, release: () => client.release(broken) } as PostgresPoolClient;
    },
  };
}

/** Opens and closes one new connection. Throws what a process would at its start. */
export async function tryConnection(url: string): Promise<{ isEncrypted: boolean }> {
  const pool = openPool('DATABASE_URL', url, 1);
  try {
    const client = (await pool.connect()) as pg.PoolClient & pg.Client;
    client.release();
    return { isEncrypted: client.connection.stream instanceof TLSSocket };
  } finally {
    await pool.end();
  }
}

export function openPostgres(url: string, options: PostgresOptions = {}): Database {
  const { listenUrl, idleTransactionMs = IDLE_TRANSACTION_MS } = options;
  const pool = openPool('DATABASE_URL', url, MAX_CONNECTIONS);
  const listenPool = openPool(listenUrl ? 'LONGHAUL_DATABASE_LISTEN_URL' : 'DATABASE_URL', listenUrl ?? url, 1);
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool: wrapPool(pool, idleTransactionMs) }) });
  const changes = new Changes();
  const listener = new Listener(listenPool, db, changes, options);
  return {
    db,
    changes,
    async close(): Promise<void> {
      listener.close();
      await db.destroy();
    },
  };
}
