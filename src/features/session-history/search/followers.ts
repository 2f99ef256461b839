import { sql, type RawBuilder } from 'kysely';

/*
 * Each row of the index has a Bloom filter of the words that follow its word. A phrase of common words is thereby
 * ruled out for most sessions without reading their text. Changing anything here needs a new index.
 */

const BYTES_EACH = 2;
const MAX_BYTES = 1024;

/** FNV-1a, with a last mix because each half is used alone. */
export function hashOf(stem: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < stem.length; index++) hash = Math.imul(hash ^ stem.charCodeAt(index), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

function bitsOf(hash: number): [number, number] {
  return [hash >>> 16, hash & 0xffff];
}

export function followerFilter(hashes: Set<number>): Buffer {
  const filter = Buffer.alloc(Math.min(MAX_BYTES, Math.max(1, hashes.size) * BYTES_EACH));
  for (const hash of hashes) {
    for (const bit of bitsOf(hash)) {
      const place = bit % (filter.length * 8);
      filter[place >> 3] = (filter[place >> 3] ?? 0) | (1 << (place & 7));
    }
  }
  return filter;
}

/** A condition on a row of `session_terms`. */
export function mayPrecede(stem: string): RawBuilder<boolean> {
  const tests = bitsOf(hashOf(stem)).map((bit) => sql`get_bit(followers, ${bit}::int % (length(followers) * 8)) = 1`);
  return sql`${sql.join(tests, sql` and `)}`;
}
