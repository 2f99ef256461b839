import pMap from 'p-map';
import type { Db } from '../../../platform/db/schema.js';
import { WEIGHT_UNIT } from './index-format.js';
import { maxSearchKey, probesFor, readPackedSessions, readPackedTerms, type SessionFilters } from './queries.js';
import type { Clause } from './words.js';

/** BM25's k1: how soon more of the same word stops counting. */
const SATURATION = 1.2 * WEIGHT_UNIT;
const MAX_CONCURRENT_PROBES = 3;
const KEY_RANGE = 2 ** 31;

/** A score and a session's key in one number, so that a plain sort gives the order and one number is a cursor. */
export type Rank = number;

export function keyOfRank(rank: Rank): number {
  return rank % KEY_RANGE;
}

interface Ranking {
  /** Best first. If the query has a phrase, these are candidates that must still be checked against their text. */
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

/** Weights by key. An array costs little, because memory that is never written is never mapped. */
interface Matches {
  keys: number[];
  weights: Float32Array;
}

function unpack(bytes: Buffer, size: number): Matches {
  const keys: number[] = [];
  const weights = new Float32Array(size);
  for (let offset = 0; offset < bytes.length; offset += 8) {
    const key = bytes.readInt32BE(offset);
    if (weights[key] === 0) keys.push(key);
    weights[key] = (weights[key] ?? 0) + bytes.readInt32BE(offset + 4);
  }
  return { keys, weights };
}

/** A phrase occurs at most as often as its rarest word. */
function intersect(a: Matches, b: Matches): Matches {
  for (const key of a.keys) a.weights[key] = Math.min(a.weights[key] ?? 0, b.weights[key] ?? 0);
  return { keys: a.keys.filter((key) => a.weights[key]), weights: a.weights };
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

/** Scores every session that matches, by BM25. */
export async function rankSessions(db: Db, request: RankRequest): Promise<Ranking> {
  const { clauses, needsAll, filters } = request;
  const size = (await maxSearchKey(db)) + 1;
  const [found, filtered] = await Promise.all([readClauses(db, clauses, size), readPackedSessions(db, filters)]);
  const allowed = filtered && unpack(filtered, size);
  const rarities = found.map(
    ({ keys }, index) => request.rarities?.[index] ?? Math.ceil(1000 * Math.log(1 + size / (keys.length + 0.5))),
  );

  const scores = new Float64Array(size);
  const counts = new Uint8Array(size);
  const matching: number[] = [];
  const needed = needsAll ? clauses.length : 1;
  found.forEach(({ keys, weights }, index) => {
    const rarity = rarities[index] ?? 0;
    for (const key of keys) {
      const weight = weights[key] ?? 0;
      scores[key] = (scores[key] ?? 0) + (rarity * weight) / (weight + SATURATION);
      counts[key] = (counts[key] ?? 0) + 1;
      if (counts[key] === needed && (!allowed || allowed.weights[key])) matching.push(key);
    }
  });
  const ranks = new Float64Array(matching.map((key) => Math.round(scores[key] ?? 0) * KEY_RANGE + key));
  return { ranks: ranks.sort().reverse(), rarities };
}
