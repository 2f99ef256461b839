import { EventEmitter } from 'node:events';
import { sql, type AliasedRawBuilder, type RawBuilder } from 'kysely';
import { describeError, errorCode } from '../../lib/errors.js';
import type { Db } from './schema.js';

/** Frozen: processes of every release listen on this channel. */
export const CHANGE_CHANNEL = 'longhaul_task';

const ANY = Symbol('any topic');
const STATE = Symbol('state of the listener');

export interface Database {
  db: Db;
  changes: Changes;
  close: () => Promise<void>;
}

/** The notifications that any process sends with `notify`. A topic is a task's id, or a name. */
export class Changes {
  private readonly emitter = new EventEmitter().setMaxListeners(0);
  /** Why notifications do not arrive although the database is up, with the cure. Undefined while they do. */
  problem: string | undefined;

  /** Also wakes every watcher, because notifications may have been lost. */
  setProblem(problem: string | undefined): void {
    this.problem = problem;
    this.emitter.emit(STATE);
  }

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

  /**
   * Yields at once, then after each notification until aborted. It also polls, in case a notification was lost. While
   * none arrive, it polls four times as often, and at least every second.
   */
  async *watch(topics: string | string[], signal: AbortSignal, pollIntervalMs = 1000): AsyncGenerator<void> {
    const names = [topics].flat();
    let changed = false;
    let wake = (): void => undefined;
    const onChange = (): void => {
      changed = true;
      wake();
    };
    const poll = (): NodeJS.Timeout =>
      setInterval(onChange, this.problem && names.length > 0 ? Math.min(pollIntervalMs / 4, 1000) : pollIntervalMs);
    let timer = poll();
    const onState = (): void => {
      clearInterval(timer);
      timer = poll();
      onChange();
    };
    for (const topic of names) this.emitter.on(topic, onChange);
    if (names.length > 0) this.emitter.on(STATE, onState);
    signal.addEventListener('abort', onChange);
    try {
      do {
        changed = false;
        yield;
        if (!changed && !signal.aborted) await new Promise<void>((resolve) => (wake = resolve));
      } while (!signal.aborted);
    } finally {
      clearInterval(timer);
      for (const topic of names) this.emitter.off(topic, onChange);
      this.emitter.off(STATE, onState);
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

/** Takes a named lock until the transaction ends. Many may hold it `shared`, unless one holds it exclusively. */
export function advisoryLock(name: string, { shared = false } = {}): RawBuilder<unknown> {
  const acquire = sql.raw(shared ? 'pg_advisory_xact_lock_shared' : 'pg_advisory_xact_lock');
  return sql`${acquire}(hashtextextended(${name}, 0))`;
}

/** Takes these locks in order. A string names an exclusive one. */
export async function lock(transaction: Db, ...locks: (string | RawBuilder<unknown>)[]): Promise<void> {
  const calls = locks.map((each) => (typeof each === 'string' ? advisoryLock(each) : each));
  await sql`select ${sql.join(calls)}`.execute(transaction);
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
 * The server refuses the connection as it is set up. A process does not start with this. One that is running treats it
 * as an outage, so that no task loses its ending while a password is changed.
 */
export class DatabaseMisconfigured extends DatabaseUnavailable {
  constructor(message: string, cause: unknown) {
    super(cause);
    this.message = message;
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
