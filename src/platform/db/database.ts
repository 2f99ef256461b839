import { EventEmitter, once } from 'node:events';
import { sql, type AliasedRawBuilder } from 'kysely';
import { describeError, errorCode } from '../../lib/errors.js';
import type { Db } from './schema.js';

export const CHANGE_CHANNEL = 'longhaul_task';

const ANY = Symbol('any topic');

export interface Database {
  db: Db;
  changes: Changes;
  close: () => Promise<void>;
}

/** Tells this process when any process changes something. A topic is a task's id, or a name. */
export class Changes {
  private readonly emitter = new EventEmitter().setMaxListeners(0);

  emit(topic: string): void {
    this.emitter.emit(topic);
    this.emitter.emit(ANY, topic);
  }

  /** Tells of every topic until aborted. News is lost while the database is out of reach. */
  onAny(listener: (topic: string) => void, signal: AbortSignal): void {
    if (signal.aborted) return;
    this.emitter.on(ANY, listener);
    signal.addEventListener('abort', () => this.emitter.off(ANY, listener));
  }

  /** Whether the topic is heard of within this long. */
  next(topic: string, milliseconds: number): Promise<boolean> {
    return once(this.emitter, topic, { signal: AbortSignal.timeout(milliseconds) }).then(
      () => true,
      () => false,
    );
  }

  /** Yields at once, then after each change until aborted. It also yields now and then, in case news was lost. */
  async *watch(topics: string | string[], signal: AbortSignal, atLeastEveryMs = 1000): AsyncGenerator<void> {
    let changed = false;
    let wake = (): void => undefined;
    const onChange = (): void => {
      changed = true;
      wake();
    };
    const timer = setInterval(onChange, atLeastEveryMs);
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

/** Inside a transaction, listeners hear of it at the commit. */
export async function notify(db: Db, topic: string): Promise<void> {
  await sql`select ${notification(topic)}`.execute(db);
}

/** As a statement's `returning`, it announces a change without a round trip of its own. */
export function notification(topic: string): AliasedRawBuilder<unknown, 'announced'> {
  return sql`pg_notify(${CHANGE_CHANNEL}, ${topic})`.as('announced');
}

/** Holds a named lock until the transaction ends. Any number may hold it `shared`, while none holds it alone. */
export async function lock(transaction: Db, name: string, { shared = false } = {}): Promise<void> {
  const take = sql.raw(shared ? 'pg_advisory_xact_lock_shared' : 'pg_advisory_xact_lock');
  await sql`select ${take}(hashtextextended(${name}, 0))`.execute(transaction);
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

/** Whether a driver's error is about the server or the connection, rather than about the statement. */
export function isOutage(error: unknown): boolean {
  const fromServer = error instanceof Error && 'severity' in error;
  return !fromServer || /^(08|53|57P|58|25006|25P03|40)/.test(errorCode(error) ?? '');
}
