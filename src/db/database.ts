import { EventEmitter } from 'node:events';
import { sql } from 'kysely';
import { describeError, errorCode } from '../contract/errors.js';
import type { Db } from './schema.js';

export const CHANGE_CHANNEL = 'longhaul_task';

export interface Database {
  db: Db;
  changes: Changes;
  close(): Promise<void>;
}

/** Tells this process when any process changes a task. */
export class Changes {
  private readonly emitter = new EventEmitter().setMaxListeners(0);

  hear(taskId: string): void {
    this.emitter.emit(taskId);
  }

  /** Yields at once, then after each change until aborted. It also yields every second, in case news was lost. */
  async *of(taskId: string, signal: AbortSignal): AsyncGenerator<void> {
    let changed = false;
    let wake = (): void => undefined;
    const onChange = (): void => {
      changed = true;
      wake();
    };
    const timer = setInterval(onChange, 1000);
    this.emitter.on(taskId, onChange);
    signal.addEventListener('abort', onChange);
    try {
      do {
        changed = false;
        yield;
        if (!changed && !signal.aborted) await new Promise<void>((resolve) => (wake = resolve));
      } while (!signal.aborted);
    } finally {
      clearInterval(timer);
      this.emitter.off(taskId, onChange);
      signal.removeEventListener('abort', onChange);
    }
  }
}

/** Inside a transaction, listeners hear of it at the commit. */
export async function announce(db: Db, taskId: string): Promise<void> {
  await sql`select pg_notify(${CHANGE_CHANNEL}, ${taskId})`.execute(db);
}

/** Holds a named lock until the transaction ends. */
export async function lock(transaction: Db, name: string): Promise<void> {
  await sql`select pg_advisory_xact_lock(hashtextextended(${name}, 0))`.execute(transaction);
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
