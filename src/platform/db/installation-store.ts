import type { Db } from './schema.js';

/** A random id from the first migration. Pods carry it, so that installations can share a namespace. */
export async function readInstallationId(db: Db): Promise<string> {
  return (await db.selectFrom('installation').select('id').executeTakeFirstOrThrow()).id;
}

export async function readCompleteUntil(db: Db): Promise<Date> {
  return (await db.selectFrom('installation').select('complete_until').executeTakeFirstOrThrow()).complete_until;
}

/** Returns false, and changes nothing, if the stored time is before `from`. */
export async function advanceCompleteUntil(db: Db, { from, to }: { from: Date; to: Date }): Promise<boolean> {
  const row = await db
    .updateTable('installation')
    .set((row) => ({ complete_until: row.fn('greatest', ['complete_until', row.val(to)]) }))
    .where('complete_until', '>=', from)
    .returning('id')
    .executeTakeFirst();
  return row !== undefined;
}
