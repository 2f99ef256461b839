import { EventEmitter } from 'node:events';
import { sql, type AliasedRawBuilder } from 'kysely';
import { describeError, errorCode } from '../../lib/errors.js';
import type { Db } from './schema.js';

/** Frozen: processes of every release listen on this channel. */
export const CHANGE_CHANNEL = 'longhaul_task';

const ANY = Symbol('any topic');

export interface Database {
  db: Db;
  changes: Changes;
  close: () => Promise<void>;
}

/** The notifications that any process sends with `notify`. A topic is a task's id, or a name. */
export class Changes {
  private readonly emitter = new EventEmitter().setMaxListeners(0);

  emit(topic: string): void {
    this.emitter.emit(topic);
    this.emitter.emit(ANY, topic);
  }

  /** Calls the listener for every topic until aborted. Notifications are lost while the database is unreachable. */
  onAny(listener: (topic: string) => void, signal: AbortSignal): void {
    if (signal.aborted) return;
    this.emitter.on(ANY, listener);
    signal.addEventListener('abort', () => this.emitter.off(ANY, listener));
  }

  /** Yields at once, then after each notification until aborted. It also polls, in case a notification was lost. */
  async *watch(topics: string | string[], signal: AbortSignal, pollIntervalMs = 1000): AsyncGenerator<void> {
    let changed = false;
    let wake = (): void => undefined;
    const onChange = (): void => {
      changed = true;
      wake();
    };
    const timer = setInterval(onChange, pollIntervalMs);
    for (const topic of [topics].flat()) this.emitter.on(topic, onChange);
    signal.addEventListener('abort', onChange);
    try {
      do {
        changed = false;
        yield;
        if (!changed && !signal.aborted) await new Promise<void>((resolve) => (wake = resolve));
      } while (!signal.aborted);
    } finally {
      clearInterval(timer);
      for (const topic of [topics].flat()) this.emitter.off(topic, onChange);
      signal.removeEventListener('abort', onChange);
    }
  }
}

/** Inside a transaction, the notification is sent at the commit. */
export async function notify(db: Db, topic: string): Promise<void> {
  await sql`select ${notification(topic)}`.execute(db);
}

/** Put this in a statement's `returning` to notify without another round trip. */
export function notification(topic: string): AliasedRawBuilder<unknown, 'announced'> {
  return sql`pg_notify(${CHANGE_CHANNEL}, ${topic})`.as('announced');
}

/** Holds a named lock until the transaction ends. Many may hold it `shared`, unless one holds it exclusively. */
export async function lock(transaction: Db, name: string, { shared = false } = {}): Promise<void> {
  const acquire = sql.raw(shared ? 'pg_advisory_xact_lock_shared' : 'pg_advisory_xact_lock');
  await sql`select ${acquire}(hashtextextended(${name}, 0))`.execute(transaction);
}

/** Rejects unless the database answers. */
export async function pingDatabase(db: Db): Promise<void> {
  await sql`select 1`.execute(db);
}

export class DatabaseUnavailable extends Error {
  constructor(cause: unknown) {
    super(`The database is unavailable: ${describeError(cause)}`, { cause });
  }
}

/**
 * SQLSTATEs for a broken connection (08), lack of resources (53), a shutdown (57P), an I/O error (58), a read-only
 * replica (25006), an idle transaction's timeout (25P03), and a deadlock or serialisation failure (40).
 */
const OUTAGE_CODES = /^(08|53|57P|58|25006|25P03|40)/;

/** Whether a driver's error is about the server or the connection, rather than about the statement. */
export function isOutage(error: unknown): boolean {
  const fromServer = error instanceof Error && 'severity' in error;
  return !fromServer || OUTAGE_CODES.test(errorCode(error) ?? '');
}
