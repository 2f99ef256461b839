import type { Db } from './schema.js';

/** The id that the first migration drew. It tells this installation's pods from those of others in a namespace. */
export async function readInstallationId(db: Db): Promise<string> {
  return (await db.selectFrom('installation').select('id').executeTakeFirstOrThrow()).id;
}
