import { sql, type RawBuilder } from 'kysely';
import { inParallel } from '../../../lib/timing.js';
import type { Db } from '../../../platform/db/schema.js';
import { WEIGHT_UNIT } from '../indexing/terms.js';
import { probesFor, type Clause } from './clauses.js';

/** BM25's k1: how soon more of the same word stops counting. */
const SATURATION = 1.2 * WEIGHT_UNIT;
const LISTS_AT_ONCE = 3;
const KEYS = 2 ** 31;

/** A score and a session's key in one number, so that a plain sort gives the order and one number is a cursor. */
export type Rank = number;

export function keyOfRank(rank: Rank): number {
  return rank % KEYS;
}

export interface Ranking {
  /** Best first. With a phrase in the query, some of these only may match. */
  ranks: Float64Array;
  /** Of each clause. Later pages reuse them, so that new sessions do not move the earlier ones' scores. */
  rarities: number[];
}

export interface RankRequest {
  clauses: Clause[];
  needsAll: boolean;
  /** A condition on `sessions`. */
  filter: RawBuilder<boolean> | undefined;
  rarities?: number[];
}

/** Weights by key. An array costs little, because memory that is never written is never mapped. */
interface Matches {
  keys: number[];
  weights: Float32Array;
}

/** The rows come as one packed value: the driver would take ten times as long over each as the database does. */
async function readMatches(db: Db, weight: string, source: RawBuilder<unknown>, size: number): Promise<Matches> {
  const { rows } = await sql<{ packed: string | null }>`
    select encode(string_agg(int8send((search_key::bigint << 32) + ${sql.raw(weight)}), ''), 'base64') as packed
    from ${source}`.execute(db);
  const bytes = Buffer.from(rows[0]?.packed ?? '', 'base64');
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
  await inParallel(probes, LISTS_AT_ONCE, async ({ probe, index }) => {
    const matches = await readMatches(db, 'weight', sql`session_terms where ${probe}`, size);
    const earlier = found[index];
    found[index] = earlier ? intersect(earlier, matches) : matches;
  });
  return found;
}

/** Scores every session that matches, by BM25. */
export async function rankSessions(db: Db, { clauses, needsAll, filter, ...given }: RankRequest): Promise<Ranking> {
  const { rows } = await sql<{ last: number | null }>`select max(search_key) as last from sessions`.execute(db);
  const size = (rows[0]?.last ?? 0) + 1;
  const [found, allowed] = await Promise.all([
    readClauses(db, clauses, size),
    filter && readMatches(db, '1', sql`sessions where ${filter}`, size),
  ]);
  const rarities = found.map(
    ({ keys }, index) => given.rarities?.[index] ?? Math.ceil(1000 * Math.log(1 + size / (keys.length + 0.5))),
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
  const ranks = new Float64Array(matching.map((key) => Math.round(scores[key] ?? 0) * KEYS + key));
  return { ranks: ranks.sort().reverse(), rarities };
}
