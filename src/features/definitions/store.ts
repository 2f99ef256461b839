// The `definition_sets` table: what each set has applied, which is all that it may prune.
import type { Selectable } from 'kysely';
import type { Db, Tables } from '../../platform/db/schema.js';

export type Membership = Selectable<Tables['definition_sets']>;

export function listMemberships(db: Db): Promise<Membership[]> {
  return db.selectFrom('definition_sets').selectAll().orderBy('set_name').orderBy('slug').execute();
}

export async function saveMemberships(db: Db, memberships: Membership[]): Promise<void> {
  if (memberships.length === 0) return;
  await db
    .insertInto('definition_sets')
    .values(memberships)
    .onConflict((conflict) =>
      conflict.columns(['kind', 'slug', 'set_name']).doUpdateSet((row) => ({ applied: row.ref('excluded.applied') })),
    )
    .execute();
}

export async function deleteMembership(db: Db, { set_name, kind, slug }: Membership): Promise<void> {
  await db
    .deleteFrom('definition_sets')
    .where((where) => where.and({ set_name, kind, slug }))
    .execute();
}
