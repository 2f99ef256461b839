import type { Db } from './schema.js';

/** A random id from the first migration. Pods carry it, so that installations can share a namespace. */
export async function readInstallationId(db: Db): Promise<string> {
  return (await db.selectFrom('installation').select('id').executeTakeFirstOrThrow()).id;
}
