import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import type { Tag, TagChange, TagCounts, TagList } from '../../contract/api/sessions.js';
import { sha256 } from '../../lib/hashing.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import { SESSIONS_TOPIC } from '../sessions/store.js';
import { requireSession } from './rows.js';

const MAX_ON_A_SESSION = 100;
const MAX_LISTED = 1000;
const COLORS = ['#b91c1c', '#c2410c', '#a16207', '#15803d', '#0f766e', '#1d4ed8', '#6d28d9', '#be185d'];

function colorFor(name: string): string {
  return COLORS[parseInt(sha256(name).slice(0, 4), 16) % COLORS.length] as string;
}

export async function saveTag(db: Db, name: string, { color }: TagChange): Promise<Tag> {
  const tag = await db
    .insertInto('tags')
    .values({ name, color: color ?? colorFor(name) })
    .onConflict((clash) => clash.column('name').doUpdateSet({ color: color ?? sql`tags.color` }))
    .returningAll()
    .executeTakeFirstOrThrow();
  await notify(db, SESSIONS_TOPIC);
  return tag;
}

export async function deleteTag(db: Db, name: string): Promise<void> {
  const deleted = await db.deleteFrom('tags').where('name', '=', name).returning('name').executeTakeFirst();
  if (!deleted) throw new ApiError('not_found', `There is no tag '${name}'.`);
  await notify(db, SESSIONS_TOPIC);
}

export async function listTags(db: Db): Promise<TagCounts> {
  const { rows } = await sql<TagCounts['tags'][number]>`
    select name, color, count(session_id)::int as sessions from tags left join session_tags using (name)
    group by name order by sessions desc, name limit ${MAX_LISTED}`.execute(db);
  return { tags: rows };
}

async function tagsOf(db: Db, sessionId: string): Promise<TagList> {
  const query = db.selectFrom('session_tags').innerJoin('tags', 'tags.name', 'session_tags.name').selectAll('tags');
  return { tags: await query.where('session_id', '=', sessionId).orderBy('tags.name').execute() };
}

export async function attachTags(transaction: Db, sessionId: string, given: string[]): Promise<void> {
  // In one order everywhere, so that two transactions never wait for each other.
  const names = [...new Set(given)].sort().slice(0, MAX_ON_A_SESSION);
  for (const name of names) {
    await saveTag(transaction, name, {});
    await transaction
      .insertInto('session_tags')
      .values({ session_id: sessionId, name })
      .onConflict((clash) => clash.doNothing())
      .execute();
  }
}

export function tagSession(db: Db, sessionId: string, name: string, change: TagChange): Promise<TagList> {
  return db.transaction().execute(async (transaction) => {
    const { session_id } = await requireSession(transaction, sessionId, { hold: true });
    const { tags } = await tagsOf(transaction, session_id);
    if (tags.length >= MAX_ON_A_SESSION && !tags.some((tag) => tag.name === name))
      throw new ApiError('limit_reached', `A session takes at most ${MAX_ON_A_SESSION} tags.`);
    await attachTags(transaction, session_id, [name]);
    if (change.color) await saveTag(transaction, name, change);
    return tagsOf(transaction, session_id);
  });
}

export async function untagSession(db: Db, sessionId: string, name: string): Promise<TagList> {
  const { session_id } = await requireSession(db, sessionId);
  await db
    .deleteFrom('session_tags')
    .where((where) => where.and({ session_id, name }))
    .execute();
  await notify(db, SESSIONS_TOPIC);
  return tagsOf(db, session_id);
}
