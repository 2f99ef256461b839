import { randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { MIB } from '../../src/contract/api/limits.js';
import { markAttemptStopped } from '../../src/features/attempts/store/lifecycle.js';
import { findAttempt } from '../../src/features/attempts/store/lookups.js';
import { appendLog } from '../../src/features/logs/append.js';
import { archiveLog } from '../../src/features/logs/archive.js';
import { awaitFollower } from '../../src/features/logs/followers.js';
import { gapNotice } from '../../src/features/logs/gap-notice.js';
import { readLog, requireLogAttempt } from '../../src/features/logs/read.js';
import { openRestOfLog } from '../../src/features/logs/rest-of-log.js';
import { heartbeat } from '../../src/features/workers/heartbeat.js';
import { Keyring } from '../../src/platform/config/keyring.js';
import { Changes } from '../../src/platform/db/database.js';
import { FolderStore } from '../../src/platform/storage/folder.js';
import { tempFolder } from '../support/longhaul-process.js';
import { openTestDatabase } from '../support/pglite.js';
import { removeFolder } from '../support/remove-folder.js';

const SMALL_LIMIT = 8192;
const folder = tempFolder();
let database, deps;
let statements = 0;

beforeAll(async () => {
  database = await openTestDatabase();
  const db = database.db.withPlugin({
    transformQuery: ({ node }) => node,
    transformResult: async ({ result }) => (statements++, result),
  });
  const store = new FolderStore(folder, 'http://127.0.0.1', new Keyring(['key']));
  deps = { db, store, changes: new Changes(), log: pino({ enabled: false }), settings: { logLimitBytes: SMALL_LIMIT } };
});
afterAll(() => Promise.all([database?.close(), removeFolder(folder)]));

async function addAttempt(fields = {}) {
  const task_id = randomUUID();
  const names = { workflow_id: task_id, request_hash: '', dedupe_key: '', name: '', metadata: '{}', tags: '[]' };
  const task = { task_id, status: 'running', priority: 3, attempt: 1, ...names };
  await deps.db.insertInto('tasks').values(task).execute();
  const attempt = { task_id, attempt: 1, token_hash: '', ...fields };
  await deps.db.insertInto('attempts').values(attempt).execute();
  return { taskId: task_id, attempt: 1 };
}

const EMPTY = { log_end: 0, stopped: false };
const read = (ref) => buffer(readLog(deps, ref));
const readStamped = async (ref) =>
  (await buffer(readLog(deps, ref, { timestamps: true }))).toString('latin1').split('\n');

test('writers that overlap, and know nothing of each other, leave the start and the end of the output', async () => {
  const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 600 }), fc.integer({ min: 1, max: 9000 })), {
    minLength: 1,
  });
  await fc.assert(
    fc.asyncProperty(sizes, sizes, async (first, second) => {
      const length = Math.max(...[first, second].map((list) => list.reduce((sum, size) => sum + size)));
      const output = Buffer.from(Array.from({ length }, (_, at) => at % 251));
      const ref = await addAttempt();
      const write = async (list) => {
        let offset = 0;
        for (const size of list) {
          const piece = { offset, bytes: output.subarray(offset, offset + size) };
          expect(await appendLog(deps, ref, piece, { lastSeen: { ...EMPTY, log_end: offset } })).toBe(true);
          offset += size;
        }
      };
      await Promise.all([write(first), write(second)]);

      const half = SMALL_LIMIT / 2;
      const cut = [output.subarray(0, half), gapNotice(length - SMALL_LIMIT), output.subarray(-half)];
      const expected = length > SMALL_LIMIT ? Buffer.concat(cut) : output;
      expect((await read(ref)).equals(expected)).toBe(true);
      await archiveLog(deps, ref);
      expect((await read(ref)).equals(expected)).toBe(true);
    }),
    { seed: 1, numRuns: 12 },
  );
});

test('an append is one statement, and small ones share a row', async () => {
  const ref = await addAttempt();
  statements = 0;
  for (let offset = 0; offset < 10; offset++)
    await appendLog(deps, ref, { offset, bytes: Buffer.from('x') }, { lastSeen: { ...EMPTY, log_end: offset } });
  expect(statements).toBe(10);
  expect(await deps.db.selectFrom('log_chunks').select('start').where('task_id', '=', ref.taskId).execute()).toEqual([
    { start: 0 },
  ]);
});

test('each line has the time of its first byte, before and after the log is archived', async () => {
  const ref = await addAttempt();
  let offset = 0;
  /** Without a time, it leaves what an older release does. */
  async function append(text, time) {
    const bytes = Buffer.from(text, 'latin1');
    await appendLog(deps, ref, { offset, bytes }, { lastSeen: { ...EMPTY, log_end: offset } });
    const isNew = (where) => where.and({ task_id: ref.taskId, start: offset });
    if (time) await deps.db.updateTable('log_times').set({ at: time }).where(isNew).execute();
    else await deps.db.deleteFrom('log_times').where(isNew).execute();
    offset += bytes.length;
  }
  await append('one\ntw', '2020-01-01T00:00:01Z');
  await append('o\n\n\xff\n', '2020-01-01T00:00:07Z');
  await append('old\n', undefined);
  await append('last', '2020-01-01T00:01:00Z');
  const expected = [
    '2020-01-01T00:00:01Z one',
    '2020-01-01T00:00:01Z two',
    '2020-01-01T00:00:07Z ',
    '2020-01-01T00:00:07Z \xff',
    '-                    old',
    '2020-01-01T00:01:00Z last',
  ];
  expect(await readStamped(ref)).toEqual(expected);
  await archiveLog(deps, ref);
  expect(await readStamped(ref)).toEqual(expected);
});

test('a log has a time for each of many seconds, and its notice of a gap has none', async () => {
  const ref = await addAttempt();
  const bytes = Buffer.from('abc\n'.repeat(3000));
  await appendLog(deps, ref, { offset: 0, bytes }, { lastSeen: EMPTY });
  await deps.db.deleteFrom('log_times').where('task_id', '=', ref.taskId).execute();
  const times = Array.from({ length: 3000 }, (_, line) => new Date(line * 1000).toISOString().replace('.000', ''));
  const rows = times.map((at, line) => ({ task_id: ref.taskId, attempt: 1, at, start: 4 * line, stop: 4 * line + 4 }));
  await deps.db.insertInto('log_times').values(rows).execute();
  const lines = times.map((at) => `${at} abc`);
  const notice = [expect.stringMatching(/^- +$/), expect.stringMatching(/^- +\[longhaul\] 3808 bytes left out/)];
  expect(await readStamped(ref)).toEqual([...lines.slice(0, 1024), ...notice, ...lines.slice(-1024), '']);
});

test('the default log has the parked attempts that the latest continues, but no retried one', async () => {
  const { taskId } = await addAttempt();
  const later = [2, 3, 4].map((attempt) => ({ task_id: taskId, attempt, token_hash: '', parked: attempt < 4 }));
  await deps.db.insertInto('attempts').values(later).execute();
  await deps.db.updateTable('tasks').set({ attempt: 4 }).where('task_id', '=', taskId).execute();
  for (const attempt of [1, 2, 3, 4])
    await appendLog(deps, { taskId, attempt }, { offset: 0, bytes: Buffer.from(`${attempt}`) }, { lastSeen: EMPTY });
  const ref = await requireLogAttempt(deps.db, taskId);
  const whole = await buffer(readLog(deps, ref, { includeLaterAttempts: true }));
  expect(String(whole).split('\n[longhaul] continued after the answer\n')).toEqual(['2', '3', '4']);
  expect(String(await read(ref))).toBe('2');
});

test('a log that was closed after the writer last looked takes nothing', async () => {
  const ref = await addAttempt();
  await markAttemptStopped(deps.db, ref);
  expect(await appendLog(deps, ref, { offset: 0, bytes: Buffer.from('late') }, { lastSeen: EMPTY })).toBe(false);
  expect(await read(ref)).toHaveLength(0);
});

test('100,000 lines whose follower was killed are collected with no wait, and no work for each line or byte', async () => {
  const lines = Array.from({ length: 100_000 }, (_, index) => Buffer.from(`line ${index} of a long build\n`));
  async function* oneByOne() {
    let offset = 0;
    for (const bytes of lines) {
      yield { offset, bytes };
      offset += bytes.length;
    }
  }
  const killed = randomUUID();
  await deps.db
    .insertInto('workers')
    .values({ worker_id: killed, alive_until: new Date(Date.now() + 3000) })
    .execute();
  const ref = await addAttempt({ log_reader: killed });
  const runtimes = { local: { openLog: async () => oneByOne() } };
  const worker = { ...deps, runtimes, settings: { logLimitBytes: 16 * MIB } };
  const spec = { runtime: 'local', secrets: [], services: [] };
  const done = new AbortController();
  // PGlite's own conversion of bytes calls these once for each byte.
  const conversions = [vi.spyOn(globalThis, 'parseInt'), vi.spyOn(String.prototype, 'padStart')];
  onTestFinished(() => void (done.abort(), vi.restoreAllMocks()));

  const row = await findAttempt(deps.db, ref);
  statements = 0;
  await (await openRestOfLog(worker, spec as never, row, { atRest: true, done: done.signal })).finish();
  await archiveLog(worker, ref);

  expect(statements).toBeLessThanOrEqual(15);
  for (const spy of conversions) expect(spy.mock.calls.length).toBeLessThan(1000);
  expect((await read(ref)).equals(Buffer.concat(lines))).toBe(true);
});

test('the follower of a live worker keeps its log', async () => {
  const workerId = randomUUID();
  await heartbeat({ ...deps, workerId }, null);
  const ref = await addAttempt({ log_reader: workerId });
  await awaitFollower(deps, ref, AbortSignal.abort());
  expect(await findAttempt(deps.db, ref)).toMatchObject({ log_reader: workerId });
});
