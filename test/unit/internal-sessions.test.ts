import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { sessionQuerySchema } from '../../src/contract/api/sessions-requests.js';
import { indexSession } from '../../src/features/session-history/indexing/index-session.js';
import { unhideUserSessions } from '../../src/features/session-history/indexing/internal-sessions.js';
import { searchSessions } from '../../src/features/session-history/search/search.js';
import { derivedId } from '../../src/lib/hashing.js';
import { openTestDatabase } from '../support/pglite.js';

let database, db;
beforeAll(async () => {
  database = await openTestDatabase();
  db = database.db;
});
afterAll(() => database?.close());

const index = (sessionId) => indexSession({ db }, sessionId);

/** Stores and indexes a session whose one task has ended, and has the tag `trigger-check`. */
async function addSession({ taskId = randomUUID(), metadata = {}, createdBy = 'root' } = {}) {
  const id = randomUUID();
  await sql`insert into sessions (session_id, source, name, settings) values (${id}, 'task', 'x', '{}')`.execute(db);
  await sql`
    insert into tasks (task_id, workflow_id, request_hash, dedupe_key, name, status, priority, session_id, metadata,
      tags, created_by, ended_at)
    values (${taskId}, '', '', '', 'x', 'completed', 3, ${id}, ${JSON.stringify(metadata)},
      '["trigger-check"]', ${createdBy}, now())`.execute(db);
  await sql`insert into task_inputs values (${taskId}, '{"instructions": "rosebud"}', '{}')`.execute(db);
  await index(id);
  return id;
}

async function addTaskOfTrigger(idParts, checks) {
  const triggerId = randomUUID();
  await sql`
      insert into triggers (trigger_id, workflow_id, name, mode, status, terms, sealed_requests, checks, check_task_id)
      values (${triggerId}, '', 'x', 'poll', 'waiting', '{}', '', ${checks}, ${derivedId('check', triggerId, checks)})
    `.execute(db);
  const [kind, ...number] = idParts;
  return addSession({ taskId: derivedId(kind, triggerId, ...number), metadata: { trigger_id: triggerId } });
}

async function addCheckOfExpiredTrigger() {
  const id = await addTaskOfTrigger(['check', 500], 500);
  await sql`delete from triggers where checks = 500`.execute(db);
  await sql`update sessions set updated_at = now() where session_id = ${id}`.execute(db);
  await index(id);
  return id;
}

/** Whether the session is in the list, is found by a word of its prompt, and is found by its tag. */
async function visibility(sessionId) {
  const finds = async (query) => {
    const { sessions } = await searchSessions(db, sessionQuerySchema.parse(query), new AbortController().signal);
    return sessions.some(({ session_id }) => session_id === sessionId);
  };
  return [await finds({}), await finds({ q: 'rosebud' }), await finds({ tags: 'trigger-check' })];
}
const VISIBLE = [true, true, true];
const HIDDEN = [false, false, false];

test.for([
  ['a task', () => addSession()],
  ['a task with a trigger_id of its own', () => addSession({ metadata: { trigger_id: randomUUID() } })],
  ['a task with a trigger_id that is no UUID', () => addSession({ metadata: { trigger_id: 'nightly' } })],
  ["the task with a trigger's prompt", () => addTaskOfTrigger(['prompt'], 2)],
  ["the task with a trigger's fallback", () => addTaskOfTrigger(['fallback'], 2)],
])("a user's tag trigger-check does not hide the session of %s", async ([, add]) => {
  expect(await visibility(await add())).toEqual(VISIBLE);
});

test.for([
  ['the latest check of a poll', () => addTaskOfTrigger(['check', 3], 3)],
  ['an earlier check of a poll', () => addTaskOfTrigger(['check', 2], 3)],
  ['a check whose trigger has expired', addCheckOfExpiredTrigger],
  ['a summary', () => addSession({ createdBy: '(summariser)' })],
])('the session of %s is hidden, and stays so', async ([, add]) => {
  const id = await add();
  expect(await visibility(id)).toEqual(HIDDEN);
  await unhideUserSessions(db);
  const { rows } = await sql`select indexed_at = updated_at as fresh from sessions where session_id = ${id}`.execute(
    db,
  );
  expect(rows).toEqual([{ fresh: true }]);
});

test("a user's session that release 0.1 hid is listed again, and is found by its text and tags", async () => {
  // Indexing the session as a summary produces the same rows that 0.1 writes for a task with the tag.
  const id = await addSession({ createdBy: '(summariser)' });
  await sql`update tasks set created_by = 'root' where session_id = ${id}`.execute(db);
  await index(id);
  expect(await visibility(id)).toEqual(HIDDEN);

  await unhideUserSessions(db);
  await index(id);
  expect(await visibility(id)).toEqual(VISIBLE);
});
