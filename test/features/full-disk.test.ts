import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { expect, onTestFinished, test } from 'vitest';
import { readJsonFile } from '../../src/lib/files.js';
import { DatabaseUnavailable } from '../../src/platform/db/database.js';
import { openPglite } from '../../src/platform/db/pglite.js';
import { eventually } from '../support/eventually.js';
import { mountSmallDisk, startOnSmallDisk } from '../support/small-disk.js';

const FULL = /The disk of \S+ is full\. Free some space/;

const reserveOf = (disk) => join(disk.dataDir, 'reserve');
const untilReserved = (disk) => eventually(() => expect(statSync(reserveOf(disk)).size).toBe(64 << 20));
const untilReleased = (disk) => eventually(() => expect(existsSync(reserveOf(disk))).toBe(false));

/** The attempts whose supervisor or runner has stored an ending. */
function savedEndings(disk) {
  const runs = join(disk.dataDir, 'runs');
  const files = ['exit.held', 'exit.json', 'verdict.json'];
  return readdirSync(runs).filter((run) => files.some((file) => readJsonFile(join(runs, run, file))));
}

/** Starts a plain program and one under the runner. Each notes that it ran, and ends when the gate opens. */
async function startPrograms(longhaul, gate) {
  const script = `${gate.note('ran')}; ${gate.wait}; echo last words; ${gate.note('ended')}`;
  const ids = [await longhaul.submit({ command: ['sh', '-c', script] }), await longhaul.submit(script)];
  for (const id of ids) await longhaul.until(id, { status: 'running' });
  await eventually(() => expect(gate.notes()).toHaveLength(2));
  return ids;
}

async function expectCompletedOnce(longhaul, ids, gate) {
  for (const id of ids) {
    expect(await longhaul.client.wait(id)).toMatchObject({ reason: 'agent_done', attempt: 1 });
    await longhaul.untilLog(id, /last words/);
  }
  expect(gate.notes()).toEqual(['ran', 'ran', 'ended', 'ended']);
}

test('a full disk refuses new work, lets running tasks end, and holds queued ones, also over a restart', async () => {
  const { longhaul, server, disk, halt, gate } = await startOnSmallDisk();
  const running = gate();
  const ids = await startPrograms(longhaul, running);
  const queued = await longhaul.submit('echo late', { retry: { maximum_attempts: 1 } });
  await untilReserved(disk);
  disk.fill();
  await untilReleased(disk);

  const refusal = { status: 507, code: 'disk_full', message: expect.stringMatching(FULL) };
  await expect(longhaul.submit('true')).rejects.toMatchObject(refusal);
  await expect(longhaul.client.upload(import.meta.filename)).rejects.toMatchObject(refusal);
  expect(await longhaul.cli(['run', 'true'])).toMatchObject({ code: 1, stderr: expect.stringMatching(FULL) });
  expect(await longhaul.cli(['doctor'])).toMatchObject({ code: 1, stdout: expect.stringMatching(FULL) });
  running.open();
  await expectCompletedOnce(longhaul, ids, running);
  await longhaul.until(queued, { status: 'queued', message: expect.stringMatching(FULL) });

  await halt();
  await server.start();
  expect(await longhaul.http('GET', '/readyz')).toMatchObject({
    status: 200,
    body: { status: 'degraded', checks: { disk: { ok: false } } },
  });
  disk.makeRoom();
  expect(await longhaul.client.wait(queued)).toMatchObject({ status: 'completed', attempt: 1 });
  expect((await longhaul.http('GET', '/readyz')).body).toMatchObject({ status: 'ok' });
  await untilReserved(disk);
});

test('when another program takes the reserve too, endings wait for room, and no program runs twice', async () => {
  const { longhaul, server, disk, halt, gate } = await startOnSmallDisk();
  const endWithoutRoom = async (programs) => {
    const ids = await startPrograms(longhaul, programs);
    await untilReserved(disk);
    disk.fill();
    await untilReleased(disk);
    disk.fill();
    programs.open();
    await eventually(() => expect(programs.notes()).toHaveLength(4));
    await expect(longhaul.submit('true')).rejects.toMatchObject({ code: 'disk_full' });
    return ids;
  };

  const first = gate();
  const outlasting = await endWithoutRoom(first);
  disk.makeRoom();
  await expectCompletedOnce(longhaul, outlasting, first);
  for (const id of outlasting) await longhaul.closed(id);

  // This time the machine restarts while the disk is full, which ends the supervisor and the runner too.
  const second = gate();
  const ids = await endWithoutRoom(second);
  await eventually(() => expect(savedEndings(disk)).toHaveLength(2));
  await halt();
  disk.fill();
  await expect(server.start()).rejects.toThrow(FULL);
  disk.makeRoom();
  await server.start();
  for (const id of ids) expect(await longhaul.client.wait(id)).toMatchObject({ reason: 'agent_done', attempt: 1 });
  expect(second.notes()).toHaveLength(4);
});

test('a database that cannot write its log is unavailable, and comes back with every commit', async () => {
  const disk = await mountSmallDisk();
  const { db, close } = await openPglite(join(disk.dataDir, 'records'));
  onTestFinished(close);
  await sql`create table notes (id int)`.execute(db);
  await sql`insert into notes values (1)`.execute(db);
  disk.fill();

  // This is more than a segment of the log, and needs no other file. So PostgreSQL panics.
  const writeToLog = sql`select pg_logical_emit_message(true, 'test', repeat('x', 20000000))`;
  await expect(writeToLog.execute(db)).rejects.toThrow(DatabaseUnavailable);
  await expect(sql`select 1`.execute(db)).rejects.toThrow(FULL);
  disk.makeRoom();
  await sql`insert into notes values (2)`.execute(db);
  expect((await sql`select id from notes order by id`.execute(db)).rows).toEqual([{ id: 1 }, { id: 2 }]);
});
