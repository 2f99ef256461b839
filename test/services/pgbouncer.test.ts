import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { DatabaseMisconfigured, notify } from '../../src/platform/db/database.js';
import { migrate, MIGRATIONS } from '../../src/platform/db/migrate.js';
import { openPostgres } from '../../src/platform/db/postgres.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/ports.js';
import { startProduction } from '../support/production.js';
import { startFlakyS3 } from '../support/servers/flaky-s3.js';
import { startPgBouncer } from '../support/servers/pgbouncer.js';
import { query, startTlsPostgres } from '../support/servers/postgres.js';
import { sharedServers } from '../support/shared-servers.js';

const NEVER_MS = 3_600_000;
let postgres;
let bouncer;
beforeAll(async () => {
  postgres = await startTlsPostgres();
  bouncer = await startPgBouncer(postgres, { poolSize: 4 });
});
afterAll(async () => {
  await bouncer?.stop();
  await postgres?.stop();
});

function open(url, options = {}) {
  const log = { warn: vi.fn(), info: vi.fn() };
  const database = openPostgres(url, { log, ...options });
  onTestFinished(() => database.close());
  return { ...database, log };
}

async function expectNotifications({ db, changes }) {
  const topic = crypto.randomUUID();
  const heard = [];
  changes.onAny((one) => heard.push(one), new AbortController().signal);
  await eventually(async () => {
    await notify(db, topic);
    expect(heard).toContain(topic);
  });
}

test('replicas that race to migrate leave no lock behind, even after a migration fails', async () => {
  const url = await bouncer.createDatabase();
  const replicas = Array.from({ length: 6 }, () => open(url).db);
  await Promise.all(replicas.map((db) => migrate(db)));
  await expect(migrate(replicas[0], { ...MIGRATIONS, '999-next': 'select 1 / 0;\n' })).rejects.toThrow('by zero');
  expect(await query(url, 'select * from installation')).toHaveLength(1);
  expect(await query(url, "select * from pg_locks where locktype = 'advisory'")).toEqual([]);
});

test('a LISTEN that hears nothing is reported once with its cure, and watchers poll instead', async () => {
  const { changes, log } = open(await bouncer.createDatabase(), { probeTimeoutMs: 100 });
  const done = new AbortController();
  let wakes = 0;
  for await (const _ of changes.watch('topic', done.signal, NEVER_MS)) if (++wakes === 5) done.abort();
  expect(changes.problem).toContain('LONGHAUL_DATABASE_LISTEN_URL');
  expect(log.warn.mock.calls).toEqual([[expect.stringContaining('PgBouncer')]]);
});

test('a direct URL for LISTEN brings the notifications', async () => {
  const url = await bouncer.createDatabase();
  const database = open(url, { listenUrl: bouncer.directUrl(url) });
  await expectNotifications(database);
  expect(database.changes.problem).toBeUndefined();
});

test('a URL for LISTEN that leads to another database, or to none, is reported', async () => {
  const url = await bouncer.createDatabase();
  const other = open(url, { listenUrl: await postgres.createDatabase(), probeTimeoutMs: 100 });
  const closed = open(url, { listenUrl: `postgres://127.0.0.1:${await freePort()}` });
  await eventually(() => expect(other.changes.problem).toContain('to the same database'));
  await eventually(() => expect(closed.changes.problem).toContain('ECONNREFUSED'));
});

test('a listening connection that dies without a word is replaced', async () => {
  const sockets = [];
  const relay = createServer((client) => {
    const server = connect(postgres.port, '127.0.0.1');
    for (const socket of [client, server]) sockets.push(socket.on('error', () => undefined));
    client.pipe(server).pipe(client);
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    relay.close();
    for (const socket of sockets) socket.destroy();
  });
  const url = await postgres.createDatabase();
  const listenUrl = url.replace(`:${postgres.port}/`, `:${relay.address().port}/`);
  const database = open(url, { listenUrl, probeIntervalMs: 100, probeTimeoutMs: 500 });
  await expectNotifications(database);
  for (const socket of sockets) socket.unpipe().pause();
  await expectNotifications(database);
});

test.each([
  ['?sslmode=disable', 'set sslmode=require'],
  ['?options=-c%20work_mem%3D7MB', 'ALTER ROLE'],
  ['?user=unknown', 'Check the user'],
])("PgBouncer's refusal of %s is no outage", async (parameters, cure) => {
  const error = await query(`postgres://postgres@127.0.0.1:${bouncer.port}/postgres${parameters}`, '').catch((e) => e);
  expect(error).toBeInstanceOf(DatabaseMisconfigured);
  expect(error.message).toContain(cure);
});

test('tasks run behind TLS, PgBouncer and a store that answers 500, and /readyz names the deaf LISTEN', async () => {
  const servers = sharedServers();
  const s3 = await startFlakyS3(servers.s3, { every: 3 });
  onTestFinished(s3.stop);
  const longhaul = await startProduction({ ...servers, postgres: bouncer, s3 });
  onTestFinished(() => longhaul.stop());
  const words = ['one', 'two', 'three'];
  const tasks = await Promise.all(words.map((word) => longhaul.run({ agent: 'shell', instructions: `echo ${word}` })));
  expect(tasks).toMatchObject(words.map(() => ({ status: 'completed' })));
  expect(s3.failures.hits).toBeGreaterThan(0);
  await eventually(async () => {
    const { status, body } = await longhaul.http('GET', '/readyz');
    expect([status, body.error]).toEqual([200, 'Down: notifications.']);
    expect(body.checks.notifications.error).toContain('LONGHAUL_DATABASE_LISTEN_URL');
    expect(longhaul.workers[0].output).toContain('LONGHAUL_DATABASE_LISTEN_URL');
  });
});
