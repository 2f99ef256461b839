import { z } from 'zod';
import { invalid } from '../../../contract/api/errors.js';
import { idPrefix } from '../../../contract/api/id-prefix.js';
import type { ParsedSessionQuery } from '../../../contract/api/sessions-requests.js';
import type { SessionPage, Snippet } from '../../../contract/api/sessions.js';
import type { Db } from '../../../platform/db/schema.js';
import { loadSessions } from '../load-sessions.js';
import { parseQuery } from './clauses.js';
import { firstMatches } from './matches.js';
import { findRecentSessions, findSessionsById } from './queries.js';
import { rankSessions, withFirst } from './rank.js';
import { idSnippet, MAX_SNIPPETS, snippetsFor } from './snippets.js';

/** A shorter start of an id could be a word, such as "decade". */
const MIN_ID_CHARACTERS = 8;
const MAX_ID_MATCHES = 200;

/** When the page's last session was active, in microseconds, and its key. */
const recentCursor = z.tuple([z.literal('recent'), z.string().regex(/^\d{1,16}$/), z.int32()]);
/** The rank of the page's last session, and the rarity of each clause. */
const rankedCursor = z.tuple([z.literal('ranked'), z.int(), z.array(z.int().min(1).max(30_000))]);

function writeCursor(cursor: z.infer<typeof recentCursor | typeof rankedCursor>): string {
  return Buffer.from(JSON.stringify(cursor)).toString('base64url');
}

function readCursor<T>(schema: z.ZodType<T>, cursor: string | undefined): T | [] {
  try {
    return cursor === undefined ? [] : schema.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()));
  } catch {
    throw invalid('query', ["cursor: must be the 'next_cursor' of an earlier answer to the same query"]);
  }
}

async function listRecent(db: Db, query: ParsedSessionQuery): Promise<SessionPage> {
  const [, time, key] = readCursor(recentCursor, query.cursor);
  const before = time === undefined || key === undefined ? undefined : { time, search_key: key };
  const rows = await findRecentSessions(db, query, { before, limit: query.limit + 1 });
  const keys = rows.slice(0, query.limit).map(({ search_key }) => search_key);
  const last = rows.length > query.limit ? rows[query.limit - 1] : undefined;
  return {
    sessions: [...(await loadSessions(db, keys)).values()].map((session) => ({ ...session, snippets: [] })),
    next_cursor: last ? writeCursor(['recent', last.time, last.search_key]) : null,
  };
}

/** A snippet for each session, by its key, whose id or whose task's id begins with the whole query. */
async function matchIds(db: Db, text: string, query: ParsedSessionQuery): Promise<Map<number, Snippet>> {
  const prefix = idPrefix.safeParse(text.trim().toLowerCase()).data;
  if (!prefix || prefix.length < MIN_ID_CHARACTERS) return new Map();
  const ids = await findSessionsById(db, prefix, query, MAX_ID_MATCHES);
  return new Map([...ids].map(([key, id]) => [key, idSnippet(id, prefix)]));
}

async function listRanked(db: Db, text: string, query: ParsedSessionQuery, signal: AbortSignal): Promise<SessionPage> {
  const [, below, earlierRarities] = readCursor(rankedCursor, query.cursor);
  const parsed = { clauses: await parseQuery(db, text, query.mode), needsAll: query.mode !== 'any' };
  const { ranks, rarities } = await rankSessions(db, {
    ...parsed,
    filters: query,
    rarities: earlierRarities,
  });
  const byId = await matchIds(db, text, query);
  const certain = [...byId.keys()];
  const matches = await firstMatches(db, withFirst(ranks, certain), {
    ...parsed,
    certain,
    below,
    count: query.limit + 1,
    signal,
  });
  const page = matches.slice(0, query.limit);
  const keys = page.map(({ key }) => key);
  const [sessions, snippets] = await Promise.all([loadSessions(db, keys), snippetsFor(db, page, parsed.clauses)]);
  const last = matches.length > query.limit ? page.at(-1) : undefined;
  return {
    sessions: [...sessions].map(([key, session]) => ({
      ...session,
      snippets: [byId.get(key) ?? [], snippets.get(key) ?? []].flat().slice(0, MAX_SNIPPETS),
    })),
    next_cursor: last ? writeCursor(['ranked', last.rank, rarities]) : null,
  };
}

/** By relevance when there is a query, and otherwise by recency. */
export function searchSessions(db: Db, query: ParsedSessionQuery, signal: AbortSignal): Promise<SessionPage> {
  return query.q?.trim() ? listRanked(db, query.q, query, signal) : listRecent(db, query);
}
