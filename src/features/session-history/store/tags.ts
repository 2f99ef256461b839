// The tables `tags` and `session_tags`.
import { sql } from 'kysely';
import type { Tag, TagCounts } from '../../../contract/api/sessions.js';
import type { Db } from '../../../platform/db/schema.js';

/** Without `color`, a tag that exists keeps its own, and a new one gets `defaultColor`. */
export function upsertTag(
  db: Db,
  name: string,
  { color, defaultColor }: { color?: string; defaultColor: string },
): Promise<Tag> {
  return db
    .insertInto('tags')
    .values({ name, color: color ?? defaultColor })
    .onConflict((conflict) => conflict.column('name').doUpdateSet({ color: color ?? sql`tags.color` }))
    .returningAll()
    .executeTakeFirstOrThrow();
}

/** Returns false if there is no such tag. */
export async function deleteTagRow(db: Db, name: string): Promise<boolean> {
  const deleted = await db.deleteFrom('tags').where('name', '=', name).returning('name').executeTakeFirst();
  return deleted !== undefined;
}

/** The most used tags come first. */
export async function countSessionsByTag(db: Db, limit: number): Promise<TagCounts['tags']> {
  const { rows } = await sql<TagCounts['tags'][number]>`
    select name, color, count(session_id)::int as sessions from tags left join session_tags using (name)
    group by name order by sessions desc, name limit ${limit}`.execute(db);
  return rows;
}

export function findSessionTags(db: Db, sessionId: string): Promise<Tag[]> {
  return db
    .selectFrom('session_tags')
    .innerJoin('tags', 'tags.name', 'session_tags.name')
    .selectAll('tags')
    .where('session_id', '=', sessionId)
    .orderBy('tags.name')
    .execute();
}

export async function addSessionTag(db: Db, sessionId: string, name: string): Promise<void> {
  await db
    .insertInto('session_tags')
    .values({ session_id: sessionId, name })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

export async function removeSessionTag(db: Db, sessionId: string, name: string): Promise<void> {
  await db
    .deleteFrom('session_tags')
    .where((where) => where.and({ session_id: sessionId, name }))
    .execute();
}
