import pMap from 'p-map';
import type { Db } from '../../../platform/db/schema.js';
import { WEIGHT_UNIT } from './index-format.js';
import { maxSearchKey, probesFor, readPackedSessions, readPackedTerms, type SessionFilters } from './queries.js';
import type { Clause } from './words.js';

/** BM25's k1: how soon more of the same word stops counting. */
const SATURATION = 1.2 * WEIGHT_UNIT;
const MAX_CONCURRENT_PROBES = 3;
const KEY_RANGE = 2 ** 31;
/** More than any query's words can score, and small enough for a rank to stay exact. */
const TOP_SCORE = 4_000_000;

/** A score and a session's key in one number, so that a plain sort gives the order and one number is a cursor. */
export type Rank = number;

/** Ranks the sessions with these keys above all others. */
export function withFirst(ranks: Float64Array, keys: number[]): Float64Array {
  if (keys.length === 0) return ranks;
  const others = ranks.filter((rank) => !keys.includes(keyOfRank(rank)));
  return Float64Array.from([...others, ...keys.map((key) => TOP_SCORE * KEY_RANGE + key)]);
}

export function keyOfRank(rank: Rank): number {
  return rank % KEY_RANGE;
}

/**
 * The best `count` of the ranks that are under `below`, best first.
 * A page needs few of them, and sorting all would take longer than scoring them.
 */
export function bestRanks(ranks: Float64Array, below: Rank, count: number): Rank[] {
  const kept = new Float64Array(2 * count);
  let length = 0;
  let floor = -Infinity;
  // Of equal scores the later key wins, so from the end few ranks displace one that is kept.
  for (let index = ranks.length - 1; index >= 0; index--) {
    const rank = ranks[index] ?? 0;
    if (rank <= floor || rank >= below) continue;
    kept[length++] = rank;
    if (length < kept.length) continue;
    floor = kept.sort().reverse()[count - 1] ?? 0;
    length = count;
  }
  return [...kept.subarray(0, length).sort().reverse().subarray(0, count)];
}

interface Ranking {
  /** In no order. If the query has a phrase, these are candidates that must still be checked against their text. */
  ranks: Float64Array;
  /** Each clause's inverse document frequency. Later pages reuse these, so that new sessions do not change the scores. */
  rarities: number[];
}

interface RankRequest {
  clauses: Clause[];
  needsAll: boolean;
  filters: SessionFilters;
  /** From the query's first page. */
  rarities?: number[];
}

/**
 * Weights by key. An array costs little, because memory that is never written is never mapped.
 * A common word is in every session, so the loops over these use typed arrays and no callbacks.
 */
interface Matches {
  keys: Int32Array;
  weights: Float32Array;
}

function unpack(bytes: Buffer, size: number): Matches {
  const rows = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const keys = new Int32Array(bytes.length / 8);
  const weights = new Float32Array(size);
  let length = 0;
  for (let row = 0; row < keys.length; row++) {
    const key = rows.getInt32(row * 8);
    if (weights[key] === 0) keys[length++] = key;
    weights[key] = (weights[key] ?? 0) + rows.getInt32(row * 8 + 4);
  }
  return { keys: keys.subarray(0, length), weights };
}

/** A phrase occurs at most as often as its rarest word. This overwrites the first argument. */
function intersect({ keys, weights }: Matches, other: Matches): Matches {
  let length = 0;
  for (let index = 0; index < keys.length; index++) {
    const key = keys[index] ?? 0;
    weights[key] = Math.min(weights[key] ?? 0, other.weights[key] ?? 0);
    if (weights[key]) keys[length++] = key;
  }
  return { keys: keys.subarray(0, length), weights };
}

async function readClauses(db: Db, clauses: Clause[], size: number): Promise<Matches[]> {
  const found: Matches[] = [];
  const probes = clauses.flatMap((clause, index) => probesFor(clause).map((probe) => ({ probe, index })));
  await pMap(
    probes,
    async ({ probe, index }) => {
      const matches = unpack(await readPackedTerms(db, probe), size);
      const earlier = found[index];
      found[index] = earlier ? intersect(earlier, matches) : matches;
    },
    { concurrency: MAX_CONCURRENT_PROBES },
  );
  return found;
}

/** Ranks the sessions that match `needed` of the clauses, and are among the `allowed` if that is given. */
function score(
  found: Matches[],
  rarities: number[],
  { size, needed, allowed }: { size: number; needed: number; allowed: Matches | undefined },
): Float64Array {
  const scores = new Float64Array(size);
  const counts = new Uint8Array(size);
  const ranks = new Float64Array(size);
  let length = 0;
  for (const [clause, { keys, weights }] of found.entries()) {
    const rarity = rarities[clause] ?? 0;
    for (let index = 0; index < keys.length; index++) {
      const key = keys[index] ?? 0;
      const weight = weights[key] ?? 0;
      scores[key] = (scores[key] ?? 0) + (rarity * weight) / (weight + SATURATION);
      counts[key] = (counts[key] ?? 0) + 1;
      if (counts[key] === needed && (!allowed || allowed.weights[key])) ranks[length++] = key;
    }
  }
  for (let index = 0; index < length; index++) {
    const key = ranks[index] ?? 0;
    ranks[index] = Math.round(scores[key] ?? 0) * KEY_RANGE + key;
  }
  return ranks.subarray(0, length);
}

/** Scores every session that matches, by BM25. */
export async function rankSessions(db: Db, request: RankRequest): Promise<Ranking> {
  const { clauses, needsAll, filters } = request;
  const size = (await maxSearchKey(db)) + 1;
  const [found, filtered] = await Promise.all([readClauses(db, clauses, size), readPackedSessions(db, filters)]);
  const allowed = filtered && unpack(filtered, size);
  const rarities = found.map(
    ({ keys }, index) => request.rarities?.[index] ?? Math.ceil(1000 * Math.log(1 + size / (keys.length + 0.5))),
  );
  return { ranks: score(found, rarities, { size, needed: needsAll ? clauses.length : 1, allowed }), rarities };
}
