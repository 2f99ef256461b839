import { sql } from 'kysely';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { stopAgent } from '../../src/features/execution/stop.js';
import { listTasks } from '../../src/features/tasks/list.js';
import { DatabaseUnavailable, lock, notify } from '../../src/platform/db/database.js';
import { migrate, MIGRATIONS } from '../../src/platform/db/migrate.js';
import { openPostgres } from '../../src/platform/db/postgres.js';
import { eventually } from '../support/eventually.js';
import { runCli } from '../support/longhaul-process.js';
import { freePort } from '../support/ports.js';
import { startPostgres } from '../support/servers/postgres.js';

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres?.stop());

function open(url, options = undefined) {
  const database = openPostgres(url, options);
  onTestFinished(() => database.close());
  return database;
}
const rowsOf = async (db, text) => (await sql.raw(text).execute(db)).rows;
const NEXT = { ...MIGRATIONS, '999-next': 'create table next (id int);\ninsert into next values (1);\n' };

test('replicas that race to migrate, a new database or an old one, run each migration once', async () => {
  const url = await postgres.createDatabase();
  const replicas = Array.from({ length: 8 }, () => open(url).db);
  await Promise.all(replicas.map((db) => migrate(db)));
  await Promise.all(replicas.map((db) => migrate(db, NEXT)));
  expect(await rowsOf(replicas[0], 'select * from installation')).toHaveLength(1);
  expect(await rowsOf(replicas[0], 'select * from next')).toHaveLength(1);
});

test('the migration that indexes names keeps an existing task with the longest possible name', async () => {
  const { db } = open(await postgres.createDatabase());
  await migrate(db, Object.fromEntries(Object.entries(MIGRATIONS).filter(([name]) => name < '007')));
  // Characters of four bytes that do not compress.
  const name = `Ab${Array.from({ length: 200 }, (_, index) => String.fromCodePoint(0x20000 + ((index * 7919) % 40_000))).join('')}`;
  await sql`
    insert into tasks (task_id, workflow_id, request_hash, dedupe_key, name, status, priority, metadata, tags)
    values (gen_random_uuid(), '', '', '', ${name}, 'completed', 3, '{}', '[]')`.execute(db);
  await migrate(db);
  const { tasks } = await listTasks({ db, settings: {} }, { q: 'aB', limit: 10 });
  expect(tasks).toMatchObject([{ name }]);
});

test("the migration that records refused check-ins keeps an existing attempt's ending", async () => {
  const { db } = open(await postgres.createDatabase());
  await migrate(db, Object.fromEntries(Object.entries(MIGRATIONS).filter(([name]) => name < '008')));
  const taskId = crypto.randomUUID();
  await sql`
    insert into tasks (task_id, workflow_id, request_hash, dedupe_key, name, status, priority, metadata, tags)
    values (${taskId}, '', '', '', 'old', 'running', 3, '{}', '[]')`.execute(db);
  await sql`
    insert into attempts (task_id, attempt, token_hash, stopped, found_ending)
    values (${taskId}, 1, '', true, '{"reason": "agent_done"}')`.execute(db);
  await migrate(db);
  expect(await stopAgent({ db }, { taskId, attempt: 1 })).toEqual({ reason: 'agent_done' });
});

test('a migration that fails half-way leaves nothing, and can be run again', async () => {
  const { db } = open(await postgres.createDatabase());
  await migrate(db);
  const broken = { ...MIGRATIONS, '999-next': 'create table next (id int);\nselect 1 / 0;\n' };
  await expect(migrate(db, broken)).rejects.toThrow('division by zero');
  await migrate(db, NEXT);
  expect(await rowsOf(db, 'select * from next')).toEqual([{ id: 1 }]);
});

test("another program's tables do not block migrations, even with the same name in another schema", async () => {
  const { db } = open(await postgres.createDatabase());
  await rowsOf(db, 'create schema other');
  await rowsOf(db, 'create table other.migrations (version int)');
  await migrate(db);
  expect(await rowsOf(db, 'select * from installation')).toHaveLength(1);
});

test.each(['api', 'worker'])('longhaul %s refuses a database from a newer version', async (command) => {
  const url = await postgres.createDatabase();
  await migrate(open(url).db, NEXT);
  const { code, stderr } = await runCli([command], {
    DATABASE_URL: url,
    LONGHAUL_API_KEY: 'test-key',
    LONGHAUL_SECRET_KEY: 'test-secret-key',
    LONGHAUL_PORT: String(await freePort()),
    TEMPORAL_ADDRESS: `127.0.0.1:${await freePort()}`,
  });
  expect(stderr).toContain('from a newer Longhaul (migration 999-next)');
  expect(code).toBe(1);
});

test('a database with newer additive migrations is accepted, but not one with any other kind', async () => {
  const { db } = open(await postgres.createDatabase());
  const later = {
    ...MIGRATIONS,
    '997-one-additive': 'create table one (id int);\n',
    '998-two-additive': 'insert into one values (1);\n',
  };
  await migrate(db, later);
  await migrate(db);
  await migrate(db, later);
  expect(await rowsOf(db, 'select * from one')).toEqual([{ id: 1 }]);
  await migrate(db, { ...later, ...NEXT });
  await expect(migrate(db)).rejects.toThrow('from a newer Longhaul (migration 999-next)');
});

test('a process that freezes inside a transaction does not keep its lock from the others', async () => {
  const url = await postgres.createDatabase();
  const [freezing, other] = [open(url, { idleTransactionMs: 3000 }).db, open(url).db];
  let otherGotIt = false;
  const frozen = freezing.transaction().execute(async (transaction) => {
    await lock(transaction, 'queue');
    await other.transaction().execute((second) => lock(second, 'queue'));
    otherGotIt = true;
  });
  await expect(frozen).rejects.toThrow(DatabaseUnavailable);
  expect(otherGotIt).toBe(true);
});

test('a crash is an outage and a bad statement is not; queries and notifications recover', async () => {
  const { db, changes } = open(await postgres.createDatabase());
  await expect(rowsOf(db, 'select 1 / 0')).rejects.not.toBeInstanceOf(DatabaseUnavailable);
  const underWay = rowsOf(db, 'select pg_sleep(50)').catch((error) => error);
  await postgres.kill();
  expect(await underWay).toBeInstanceOf(DatabaseUnavailable);
  await expect(rowsOf(db, 'select 1')).rejects.toThrow(DatabaseUnavailable);

  await postgres.start();
  const notified = [];
  changes.emit = (taskId) => notified.push(taskId);
  await eventually(async () => {
    await notify(db, 'some-task');
    expect(notified).toContain('some-task');
  });
});
