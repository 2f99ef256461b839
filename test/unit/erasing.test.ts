import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { finishErasing } from '../../src/features/retention/erase.js';
import { removeExpiredTasks } from '../../src/features/retention/expire.js';
import { prefaceFor } from '../../src/features/sessions/preface.js';
import { findSession, sessionPrefix } from '../../src/features/sessions/store.js';
import { requireTask } from '../../src/features/tasks/store/reads.js';
import { Keyring } from '../../src/platform/config/keyring.js';
import { Changes } from '../../src/platform/db/database.js';
import { FolderStore } from '../../src/platform/storage/folder.js';
import { tempFolder } from '../support/longhaul-process.js';
import { openTestDatabase } from '../support/pglite.js';
import { removeFolder } from '../support/remove-folder.js';

const DAY_MS = 86_400_000;
const folder = tempFolder();
const keyring = new Keyring(['k'.repeat(32)]);
const store = new FolderStore(folder, 'http://127.0.0.1', keyring);
let database, db;
beforeAll(async () => void ({ db } = database = await openTestDatabase()));
afterAll(async () => {
  await database?.close();
  await removeFolder(folder);
});

async function sweep() {
  const deps = { db, store, keyring, changes: new Changes(), settings: { retentionMs: 30 * DAY_MS } };
  await removeExpiredTasks(deps);
  await finishErasing(deps);
}

/** A session of Claude Code that has saved its conversation and its files. */
async function addSession({ imported = false } = {}) {
  const id = randomUUID();
  const [conversation, files, history] = ['content', 'content', 'history.jsonl'].map(
    (name) => `${sessionPrefix(id)}${randomUUID()}/${name}`,
  );
  for (const key of [conversation, files, ...(imported ? [history] : [])])
    await store.put(key, Buffer.from('saved'), 'text/plain');
  await sql`
    insert into sessions (session_id, source, name, settings, agent_type, transcript_key, workspace_key)
    values (${id}, ${imported ? 'import' : 'task'}, 'pangolin', '{}', 'claude', ${conversation}, ${files})`.execute(db);
  if (imported) await sql`insert into session_imports values (${id}, ${history}, '', now(), now())`.execute(db);
  return { id, conversation, files, history };
}

/** Without `daysAgo`, the task is running. */
async function addTask(session, prompt, daysAgo = undefined) {
  const id = randomUUID();
  const endedAt = daysAgo === undefined ? null : new Date(Date.now() - daysAgo * DAY_MS);
  await sql`
    insert into tasks (task_id, workflow_id, request_hash, dedupe_key, name, status, priority, session_id, metadata,
      tags, attempt, ended_at)
    values (${id}, '', '', '', ${prompt}, ${endedAt ? 'completed' : 'running'}, 3, ${session.id}, '{}', '[]', 1, ${endedAt})
  `.execute(db);
  await sql`insert into task_inputs values (${id}, ${JSON.stringify({ instructions: prompt })}, '{}')`.execute(db);
  return id;
}

async function objectsOf({ id }) {
  const keys = [];
  for await (const key of store.list(sessionPrefix(id))) keys.push(key);
  return new Set(keys);
}

test("an expired task's text leaves its session, which keeps its files; other sessions lose nothing", async () => {
  const [session, untouched] = [await addSession(), await addSession()];
  await addTask(session, 'pangolin', 40);
  await addTask(session, 'second', 1);
  await addTask(untouched, 'recent', 29);
  await sweep();

  expect(await objectsOf(session)).toEqual(new Set([session.files]));
  expect(await objectsOf(untouched)).toEqual(new Set([untouched.conversation, untouched.files]));
  const row = await findSession(db, session.id);
  expect(row).toMatchObject({ name: 'second', transcript_key: null, workspace_key: session.files });
  const preface = await prefaceFor(db, await requireTask(db, await addTask(session, 'third')), row);
  expect(preface).toContain('second');
  expect(preface).not.toContain('pangolin');
});

test('a running task keeps the conversation until it ends', async () => {
  const session = await addSession();
  const expired = await addTask(session, 'pangolin', 40);
  const running = await addTask(session, 'second');
  await sweep();
  await expect(requireTask(db, expired)).rejects.toThrow('no task');
  expect(await objectsOf(session)).toContain(session.conversation);

  await sql`update tasks set status = 'completed', ended_at = now() where task_id = ${running}`.execute(db);
  await sweep();
  expect(await objectsOf(session)).toEqual(new Set([session.files]));
});

test('an imported session outlives its last task, and goes back to its history file', async () => {
  const session = await addSession({ imported: true });
  await addTask(session, 'resumed', 40);
  await sweep();
  expect(await objectsOf(session)).toEqual(new Set([session.history, session.files]));
  expect(await findSession(db, session.id)).toMatchObject({ name: 'pangolin', transcript_key: session.history });
});
