import { randomUUID } from 'node:crypto';
import { setImmediate as yieldToIo } from 'node:timers/promises';
import { sql } from 'kysely';
import type pg from 'pg';
import type { Logger } from 'pino';
import { describeError } from '../../lib/errors.js';
import { sleep, withTimeout } from '../../lib/timing.js';
import type { Pool } from './connection/pool.js';
import { CHANGE_CHANNEL, pingDatabase, type Changes } from './database.js';
import type { Db } from './schema.js';

const PROBE_CHANNEL = 'longhaul_probe';
const RECONNECT_MS = 1000;
const MAX_RECONNECT_MS = 30_000;

const NOTHING_ARRIVES =
  'LISTEN receives no notifications, as happens behind PgBouncer in transaction mode. ' +
  'Set LONGHAUL_DATABASE_LISTEN_URL to a direct connection to the same database.';

export interface ListenerOptions {
  log?: Logger;
  probeIntervalMs?: number;
  probeTimeoutMs?: number;
}

/** Keeps one connection listening, and proves that it does by sending it notifications through `db`. */
export class Listener {
  private readonly closing = new AbortController();

  constructor(
    private readonly pool: Pool,
    private readonly db: Db,
    private readonly changes: Changes,
    private readonly options: ListenerOptions,
  ) {
    void this.run();
  }

  close(): void {
    this.closing.abort();
  }

  private async run(): Promise<void> {
    const { signal } = this.closing;
    for (let delay = RECONNECT_MS; !signal.aborted; await sleep(delay, signal)) {
      const problem = await this.listenOnce().catch(async (error: unknown) => {
        // While the whole database is down, the listener has nothing of its own to report.
        const isUp =
          !signal.aborted &&
          (await pingDatabase(this.db).then(
            () => true,
            () => false,
          ));
        return isUp ? `The connection for LISTEN failed: ${describeError(error)}` : undefined;
      });
      if (problem && !signal.aborted) this.report(problem);
      delay = problem ? Math.min(delay * 2, MAX_RECONNECT_MS) : RECONNECT_MS;
    }
    await this.pool.end();
  }

  /** Listens until the connection ends or goes silent. Returns the problem if it never heard anything. */
  private async listenOnce(): Promise<string | undefined> {
    const { probeIntervalMs = 15_000 } = this.options;
    const client = await this.pool.connect();
    const lost = new AbortController();
    const onLost = (): void => lost.abort();
    client.on('error', onLost).on('end', onLost);
    this.closing.signal.addEventListener('abort', onLost);
    if (this.closing.signal.aborted) onLost();
    client.on('notification', ({ channel, payload }) => channel === CHANGE_CHANNEL && this.changes.emit(payload ?? ''));
    const listen = (channel: string): Promise<unknown> => withTimeout(10_000, client.query(`listen ${channel}`));
    try {
      // The probe's channel goes first. A pooler would leave its own connection listening to every change.
      await listen(PROBE_CHANNEL);
      if (!(await this.probe(client, lost.signal))) return lost.signal.aborted ? undefined : NOTHING_ARRIVES;
      await listen(CHANGE_CHANNEL);
      this.report(undefined);
      do await sleep(probeIntervalMs, lost.signal);
      while (await this.probe(client, lost.signal));
      return undefined;
    } finally {
      this.closing.signal.removeEventListener('abort', onLost);
      client.release(true);
      // A peer that has gone silent would never answer the goodbye.
      (client as pg.PoolClient & pg.Client).connection.stream.destroy();
    }
  }

  /** Whether a notification from another connection reaches this one. */
  private async probe(client: pg.PoolClient, lost: AbortSignal): Promise<boolean> {
    if (lost.aborted) return false;
    const token = randomUUID();
    const settled = new AbortController();
    const settle = (): void => settled.abort();
    let heard = false;
    const onNotification = ({ payload }: pg.Notification): void => {
      heard ||= payload === token;
      if (heard) settle();
    };
    client.on('notification', onNotification);
    lost.addEventListener('abort', settle);
    try {
      await sql`select pg_notify(${PROBE_CHANNEL}, ${token})`.execute(this.db);
      await sleep(this.options.probeTimeoutMs ?? 3000, settled.signal);
      // In a busy process, the timer can fire before the socket is read.
      await yieldToIo();
      return heard;
    } finally {
      client.off('notification', onNotification);
      lost.removeEventListener('abort', settle);
    }
  }

  private report(problem: string | undefined): void {
    const { log } = this.options;
    if (problem && !this.changes.problem) log?.warn(`${problem} Until then, Longhaul polls.`);
    if (!problem && this.changes.problem) log?.info('LISTEN receives notifications again');
    this.changes.setProblem(problem);
  }
}
