import { invalid } from '../../../contract/api/errors.js';
import { identifyRequestSchema } from '../../../contract/api/sessions-requests.js';
import type { Identified } from '../../../contract/api/sessions.js';
import { validate, withoutNulls } from '../../../contract/api/validation.js';
import { stripTerminalCodes } from '../../../lib/terminal-codes.js';
import type { Db } from '../../../platform/db/schema.js';
import { loadSessions } from '../load-sessions.js';
import { toClauses } from './clauses.js';
import { firstMatches } from './matches.js';
import { rankSessions } from './rank.js';
import { composed, MAX_WORDS, wordsOf } from './words.js';

const MAX_PHRASES_PER_MESSAGE = 8;
const MAX_RANKED_PHRASES = 6;

/** Phrases that cover a message, or that are spread over a long one from its start to its end. */
function phrasesOf(text: string): string[][] {
  const words = wordsOf(composed(stripTerminalCodes(text)));
  const count = Math.min(MAX_PHRASES_PER_MESSAGE, Math.ceil(words.length / MAX_WORDS));
  const step = count > 1 ? (words.length - MAX_WORDS) / (count - 1) : 0;
  return Array.from({ length: count }, (_, index) => Math.round(index * step)).map((start) =>
    words.slice(start, start + MAX_WORDS),
  );
}

/** Finds the sessions that hold every one of the messages. */
export async function identifySessions(db: Db, body: unknown, signal: AbortSignal): Promise<Identified> {
  const request = withoutNulls(body, identifyRequestSchema.shape);
  const { messages, workspace, limit } = validate(identifyRequestSchema, request, 'identify request');
  const phrases = messages.flatMap(({ text }) => phrasesOf(text));
  if (phrases.length === 0) throw invalid('identify request', ['messages: must hold at least one word']);
  const clauses = (await toClauses(db, phrases)).sort((a, b) => b.length - a.length);
  const { ranks } = await rankSessions(db, {
    clauses: clauses.slice(0, MAX_RANKED_PHRASES),
    needsAll: true,
    filters: { workspace },
  });
  const matches = await firstMatches(db, ranks, { clauses, needsAll: true, skipsLabels: true, count: limit, signal });
  const keys = matches.map(({ key }) => key);
  return { sessions: [...(await loadSessions(db, keys)).values()] };
}
