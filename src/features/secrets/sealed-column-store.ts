// The one exception to "a table has one owner": this store rewrites sealed columns of other features' tables. Rotating
// the key changes no value's meaning and is the same for every column, so each owner would only repeat these queries.
import { sql } from 'kysely';
import type { Db, Tables } from '../../platform/db/schema.js';

export interface SealedColumn {
  table: keyof Tables;
  idColumn: string;
  column: string;
}

interface SealedValue {
  id: string;
  sealed: string;
}

/** In order of id. */
export async function listSealedValues(
  db: Db,
  { table, idColumn, column }: SealedColumn,
  { afterId, limit }: { afterId: string | undefined; limit: number },
): Promise<SealedValue[]> {
  const [id, value] = [sql.ref(idColumn), sql.ref(column)];
  const { rows } = await sql<SealedValue>`
    select ${id} as id, ${value} as sealed from ${sql.table(table)}
    where ${value} is not null ${afterId ? sql`and ${id} > ${afterId}` : sql``}
    order by ${id} limit ${limit}`.execute(db);
  return rows;
}

/** Skips a value that has changed since it was read, because that one is under the current key already. */
export async function replaceSealedValue(
  db: Db,
  { table, idColumn, column }: SealedColumn,
  old: SealedValue,
  resealed: string,
): Promise<void> {
  await sql`
    update ${sql.table(table)} set ${sql.ref(column)} = ${resealed}
    where ${sql.ref(idColumn)} = ${old.id} and ${sql.ref(column)} = ${old.sealed}`.execute(db);
}
