/*
 * Each row of the index has a Bloom filter of the words that follow its word. That rules out a phrase of common words
 * for most sessions without reading their text. Frozen: a change needs every session indexed again.
 */

const BYTES_PER_FOLLOWER = 2;
const MAX_BYTES = 1024;

/** FNV-1a, with a final mix because each half of the hash is used alone. */
export function hashOf(stem: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < stem.length; index++) hash = Math.imul(hash ^ stem.charCodeAt(index), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

export function bitsOf(hash: number): [number, number] {
  return [hash >>> 16, hash & 0xffff];
}

export function followerFilter(hashes: Set<number>): Buffer {
  const filter = Buffer.alloc(Math.min(MAX_BYTES, Math.max(1, hashes.size) * BYTES_PER_FOLLOWER));
  for (const hash of hashes) {
    for (const bit of bitsOf(hash)) {
      const place = bit % (filter.length * 8);
      filter[place >> 3] = (filter[place >> 3] ?? 0) | (1 << (place & 7));
    }
  }
  return filter;
}
