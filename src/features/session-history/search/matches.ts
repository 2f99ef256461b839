import type { Db } from '../../../platform/db/schema.js';
import { locateClause } from './queries.js';
import { bestRanks, keyOfRank, type Rank } from './rank.js';
import type { Clause } from './words.js';

const MAX_BATCH_SIZE = 2000;

export interface Match {
  rank: Rank;
  key: number;
  /** The first entry for each clause that the session holds. */
  positions: number[];
}

interface MatchRequest {
  clauses: Clause[];
  needsAll: boolean;
  /** The keys of the sessions that match whatever their text holds. */
  certain?: number[];
  /** Does not count a match in a session's workspace or summary. */
  skipsLabels?: boolean;
  count: number;
  /** The rank of the last session on the page before. */
  below?: Rank;
  signal: AbortSignal;
}

async function confirm(db: Db, ranks: Rank[], request: MatchRequest): Promise<Match[]> {
  const { clauses, needsAll, certain = [], skipsLabels } = request;
  let matches = ranks.map((rank): Match => ({ rank, key: keyOfRank(rank), positions: [] }));
  // Phrases go first, since only they rule sessions out.
  for (const clause of clauses.toSorted((a, b) => b.length - a.length)) {
    const keys = matches.map(({ key }) => key);
    const positions = await locateClause(db, clause, keys);
    if (skipsLabels) for (const [key, position] of positions) if (position < 0) positions.delete(key);
    if (needsAll) matches = matches.filter(({ key }) => positions.has(key) || certain.includes(key));
    for (const match of matches) {
      const position = positions.get(match.key);
      if (position !== undefined) match.positions.push(position);
    }
  }
  return matches.filter(({ key, positions }) => positions.length > 0 || certain.includes(key));
}

/** Checks the ranked sessions against their text, best first, until enough are confirmed. */
export async function firstMatches(db: Db, ranks: Float64Array, request: MatchRequest): Promise<Match[]> {
  const matches: Match[] = [];
  let size = Math.ceil(request.count * 1.2);
  for (
    let below = request.below ?? Infinity;
    matches.length < request.count;
    size = Math.min(size * 2, MAX_BATCH_SIZE)
  ) {
    request.signal.throwIfAborted();
    const batch = bestRanks(ranks, below, size);
    matches.push(...(await confirm(db, batch, request)));
    if (batch.length < size) break;
    below = batch.at(-1) ?? 0;
  }
  return matches.slice(0, request.count);
}
