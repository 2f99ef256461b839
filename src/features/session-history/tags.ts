import { ApiError } from '../../contract/api/errors.js';
import type { Tag, TagChange, TagCounts, TagList } from '../../contract/api/sessions.js';
import { sha256 } from '../../lib/hashing.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import { lockSession, requireSession, SESSIONS_TOPIC } from '../sessions/store.js';
import {
  addSessionTag,
  countSessionsByTag,
  deleteTagRow,
  findSessionTags,
  removeSessionTag,
  upsertTag,
} from './store/tags.js';

const MAX_TAGS_PER_SESSION = 100;
const MAX_LISTED_TAGS = 1000;
const COLORS = ['#b91c1c', '#c2410c', '#a16207', '#15803d', '#0f766e', '#1d4ed8', '#6d28d9', '#be185d'];

function colorFor(name: string): string {
  return COLORS[parseInt(sha256(name).slice(0, 4), 16) % COLORS.length] as string;
}

export async function saveTag(db: Db, name: string, { color }: TagChange): Promise<Tag> {
  const tag = await upsertTag(db, name, { color, defaultColor: colorFor(name) });
  await notify(db, SESSIONS_TOPIC);
  return tag;
}

export async function deleteTag(db: Db, name: string): Promise<void> {
  if (!(await deleteTagRow(db, name))) throw new ApiError('not_found', `There is no tag '${name}'.`);
  await notify(db, SESSIONS_TOPIC);
}

export async function listTags(db: Db): Promise<TagCounts> {
  return { tags: await countSessionsByTag(db, MAX_LISTED_TAGS) };
}

export async function attachTags(transaction: Db, sessionId: string, tagNames: string[]): Promise<void> {
  // Every transaction locks tags in the same order, which prevents deadlocks.
  const names = [...new Set(tagNames)].sort().slice(0, MAX_TAGS_PER_SESSION);
  for (const name of names) {
    await saveTag(transaction, name, {});
    await addSessionTag(transaction, sessionId, name);
  }
}

export function tagSession(db: Db, sessionId: string, name: string, change: TagChange): Promise<TagList> {
  return db.transaction().execute(async (transaction) => {
    const { session_id } = await lockSession(transaction, sessionId);
    const tags = await findSessionTags(transaction, session_id);
    if (tags.length >= MAX_TAGS_PER_SESSION && !tags.some((tag) => tag.name === name))
      throw new ApiError('limit_reached', `A session takes at most ${MAX_TAGS_PER_SESSION} tags.`);
    await attachTags(transaction, session_id, [name]);
    if (change.color) await saveTag(transaction, name, change);
    return { tags: await findSessionTags(transaction, session_id) };
  });
}

export async function untagSession(db: Db, sessionId: string, name: string): Promise<TagList> {
  const { session_id } = await requireSession(db, sessionId);
  await removeSessionTag(db, session_id, name);
  await notify(db, SESSIONS_TOPIC);
  return { tags: await findSessionTags(db, session_id) };
}
