// `session_imports` points at the stored copy of each imported history file.
// `history_files` lists the local files that `longhaul dev` has read.
import type { Db } from '../../../platform/db/schema.js';
import type { ImportRow } from '../../../platform/db/tables/search.js';

export type StoredCopy = Omit<ImportRow, 'reader_version'>;

export function findImport(db: Db, sessionId: string): Promise<ImportRow | undefined> {
  return db.selectFrom('session_imports').selectAll().where('session_id', '=', sessionId).executeTakeFirst();
}

export async function upsertImport(db: Db, copy: StoredCopy): Promise<void> {
  await db
    .insertInto('session_imports')
    .values(copy)
    .onConflict((conflict) => conflict.column('session_id').doUpdateSet(copy))
    .execute();
}

export async function setReaderVersion(db: Db, sessionId: string, version: number): Promise<void> {
  await db
    .updateTable('session_imports')
    .set({ reader_version: version })
    .where('session_id', '=', sessionId)
    .execute();
}

/** The stamp that each file had when it was last imported, by its path. */
export async function readFileStamps(db: Db): Promise<Map<string, string>> {
  const files = await db.selectFrom('history_files').selectAll().execute();
  return new Map(files.map(({ path, stamp }) => [path, stamp]));
}

export async function saveFileStamp(db: Db, path: string, stamp: string): Promise<void> {
  await db
    .insertInto('history_files')
    .values({ path, stamp })
    .onConflict((conflict) => conflict.column('path').doUpdateSet({ stamp }))
    .execute();
}
