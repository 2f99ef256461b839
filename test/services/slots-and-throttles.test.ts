import { randomUUID } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import { sql } from 'kysely';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { cancelMatching } from '../../src/features/queue/bulk-cancel.js';
import { pauseQueue } from '../../src/features/queue/pause.js';
import { grantSlots, takeFreeSlot } from '../../src/features/queue/queue.js';
import { deliverCancels } from '../../src/features/tasks/deliver-cancels.js';
import { migrate } from '../../src/platform/db/migrate.js';
import { reserveThrottleSlot } from '../../src/platform/db/pace.js';
import { openPostgres } from '../../src/platform/db/postgres.js';
import { eventually } from '../support/eventually.js';
import { sharedServers } from '../support/shared-servers.js';

const { postgres, temporal: server } = sharedServers();
const log = pino({ enabled: false });

/** Two processes' connections to one new database. */
async function openTwo(maxConcurrent = 100) {
  const url = await postgres.createDatabase();
  const both = [openPostgres(url), openPostgres(url)];
  onTestFinished(() => Promise.all(both.map((database) => database.close())));
  await migrate(both[0].db);
  await both[0].db.insertInto('queue_limits').values({ role: 'api', max_concurrent: maxConcurrent }).execute();
  return both.map(({ db }) => db);
}

function insertWaiting(db, agent = null) {
  const task_id = randomUUID();
  const names = { workflow_id: task_id, request_hash: '', dedupe_key: '', name: '', metadata: '{}', tags: '[]' };
  const values = { task_id, agent, status: 'queued', slot: 'waiting', priority: 3, ...names };
  return db.insertInto('tasks').values(values).returningAll().executeTakeFirstOrThrow();
}

const enqueue = (db, agent = null) =>
  db.transaction().execute(async (transaction) => {
    const hasFreeSlot = await takeFreeSlot(transaction, await insertWaiting(transaction, agent));
    if (!hasFreeSlot) await grantSlots(transaction);
    return hasFreeSlot;
  });

const granted = async (db) => (await sql`select from tasks where slot = 'granted'`.execute(db)).rows.length;

test('with room in the queue, a task gets its slot while another is still getting its own', async () => {
  const [one, other] = await openTwo();
  await one.transaction().execute(async (transaction) => {
    expect(await takeFreeSlot(transaction, await insertWaiting(transaction))).toBe(true);
    expect(await enqueue(other)).toBe(true);
  });
  expect(await granted(one)).toBe(2);
});

test.for([
  ['the installation', 20, null],
  ['an agent', 100, 'narrow'],
])('the cap of %s is met exactly under concurrent submissions', async ([, maxConcurrent, agent]) => {
  const both = await openTwo(maxConcurrent);
  const narrow = { kind: 'agents', slug: 'narrow', version: 1, body: '{}', active: true, max_concurrent: 20 };
  await both[0].insertInto('registry').values(narrow).execute();
  const gotFreeSlot = await Promise.all(Array.from({ length: 60 }, (_, turn) => enqueue(both[turn % 2], agent)));
  expect(await granted(both[0])).toBe(20);
  expect(gotFreeSlot).toContain(true);
});

test('a new task does not overtake a waiting one', async () => {
  const [db] = await openTwo();
  await insertWaiting(db);
  expect(await enqueue(db)).toBe(false);
});

test('a pause is answered only after the grants under way, and none follows it', async () => {
  const [one, other] = await openTwo();
  const blocked = sql`select from pg_locks join pg_database on database = pg_database.oid
    where not granted and datname = current_database()`;
  let pausing, late;
  await one.transaction().execute(async (transaction) => {
    expect(await takeFreeSlot(transaction, await insertWaiting(transaction))).toBe(true);
    pausing = pauseQueue({ db: other, log }, {}, 'admin');
    await eventually(async () => expect((await blocked.execute(other)).rows).toHaveLength(1));
    // This submission begins before the pause is stored, and gets its locks after.
    late = enqueue(other);
    await eventually(async () => expect((await blocked.execute(other)).rows).toHaveLength(2));
  });
  expect(await pausing).toMatchObject({ paused: true, running: 1 });
  await Promise.all([late, enqueue(one)]);
  expect(await granted(one)).toBe(1);
});

test('a cancel of more tasks than its limit takes the waiting ones first, so it frees no slot for the rest', async () => {
  const [db] = await openTwo(2);
  for (let count = 0; count < 5; count++) await enqueue(db);
  const cancel = () => cancelMatching({ db, log, settings: {} } as never, { all: true }, 'admin', 2);
  const slots = async () =>
    (await db.selectFrom('tasks').select(['slot', 'cancel_requested']).orderBy('seq').execute()).map(
      ({ slot, cancel_requested }) => (cancel_requested ? `cancelled ${slot}` : slot),
    );

  expect(await cancel()).toMatchObject({ matched: 5, running: 2, cancelled: 2, remaining: 3 });
  expect(await slots()).toEqual(['granted', 'granted', 'cancelled null', 'cancelled null', 'waiting']);
  expect(await cancel()).toMatchObject({ matched: 3, cancelled: 2, remaining: 1 });
  expect(await slots()).toEqual(['cancelled granted', 'granted', ...Array(3).fill('cancelled null')]);
  expect(await cancel()).toMatchObject({ matched: 1, cancelled: 1, remaining: 0 });
});

test('cancels reach the tasks with a slot at once, and the others a few at a time', async () => {
  const [db] = await openTwo();
  const connection = await Connection.connect({ address: server.address });
  onTestFinished(() => connection.close());
  const temporal = new Client({ connection, namespace: await server.createNamespace({ searchAttributes: false }) });
  // No worker runs these workflows, so a task ends only when the test says so.
  const handles = [];
  for (const slot of [null, null, null, 'held'] as const) {
    const { task_id } = await insertWaiting(db);
    const handle = await temporal.workflow.start('runTask', { taskQueue: 'none', workflowId: task_id });
    const cancelled = { slot, run_id: handle.firstExecutionRunId, cancel_requested: true };
    await db.updateTable('tasks').set(cancelled).where('task_id', '=', task_id).execute();
    handles.push(handle);
  }
  const wasTold = async (handle) =>
    (await handle.fetchHistory()).events.some((event) => event.workflowExecutionCancelRequestedEventAttributes);
  const expectTold = (told) => eventually(async () => expect(await Promise.all(handles.map(wasTold))).toEqual(told));

  const stop = new AbortController();
  const delivering = deliverCancels({ db, temporal, settings: { reconcileSeconds: 3600 } } as never, stop.signal, 2);
  await expectTold([true, true, false, true]);
  await db.updateTable('tasks').set({ ended_at: new Date() }).where('task_id', '=', handles[0].workflowId).execute();
  await expectTold([true, true, true, true]);
  stop.abort();
  await delivering;
});

test("the throttle spaces out all processes together, after a burst of one second's allowance", async () => {
  const both = await openTwo();
  expect(await reserveThrottleSlot(both[0], 'pods', { perSecond: 10 })).toBe(0);

  await sql`update paces set next_at = now() + interval '1 hour'`.execute(both[0]);
  const next = async () => (await sql`select next_at from paces`.execute(both[0])).rows[0].next_at.getTime();
  const before = await next();
  const waits = await Promise.all(
    Array.from({ length: 30 }, (_, turn) => reserveThrottleSlot(both[turn % 2], 'pods', { perSecond: 10 })),
  );
  expect((await next()) - before).toBe(3000);
  expect(Math.min(...waits)).toBeGreaterThan(3_000_000);

  expect(await reserveThrottleSlot(both[0], 'pods', { perSecond: 10, horizonSeconds: 5 })).toBeUndefined();
  expect((await next()) - before).toBe(3000);
});
