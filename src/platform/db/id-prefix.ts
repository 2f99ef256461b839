import { sql, type RawBuilder } from 'kysely';
import { isUuid } from '../../lib/text.js';

const LOWEST = '00000000-0000-0000-0000-000000000000';
const HIGHEST = 'ffffffff-ffff-ffff-ffff-ffffffffffff';

/** Whether a `uuid` column starts with the text. It asks for a range, which the column's index serves. */
export function hasIdPrefix(column: string, prefix: string): RawBuilder<boolean> {
  const [from, to] = [prefix + LOWEST.slice(prefix.length), prefix + HIGHEST.slice(prefix.length)];
  return isUuid(from) ? sql`${sql.ref(column)} between ${from} and ${to}` : sql`false`;
}
