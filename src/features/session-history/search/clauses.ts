import { invalid } from '../../../contract/api/errors.js';
import type { SearchMode } from '../../../contract/api/sessions.js';
import type { Db } from '../../../platform/db/schema.js';
import { stemmerFor } from './stems.js';
import { composed, MAX_WORDS, placedWordsOf, wordsOf, type Clause } from './words.js';

/** What joins the words of one name: `src/auth.ts`, `max_retries`, `std::vec`, `don't`. */
const JOINER = /^[_./\\:@'’-]{0,3}$/;

function namesIn(text: string): string[][] {
  const names: string[][] = [];
  let previousEnd: number | undefined;
  for (const { word, start, end } of placedWordsOf(text)) {
    if (previousEnd !== undefined && JOINER.test(text.slice(previousEnd, start))) names.at(-1)?.push(word);
    else names.push([word]);
    previousEnd = end;
  }
  return names;
}

/** Only a pair of double quotes means anything; all other punctuation just separates words. */
function splitQuery(query: string, mode: SearchMode): string[][] {
  const text = composed(query);
  if (mode === 'phrase') return [wordsOf(text)].filter((words) => words.length > 0);
  const parts = text.split(/["“”„]([^"“”„]*)["“”]/);
  return parts
    .flatMap((part, index) => (index % 2 === 1 ? [wordsOf(part)] : namesIn(part)))
    .filter((words) => words.length > 0);
}

export async function toClauses(db: Db, phrases: string[][]): Promise<Clause[]> {
  const stem = await stemmerFor(db, phrases);
  const clauses = phrases.map((words) => words.map((word) => stem(word).whole));
  return [...new Map(clauses.map((clause) => [clause.join(' '), clause])).values()];
}

export function parseQuery(db: Db, query: string, mode: SearchMode): Promise<Clause[]> {
  const phrases = splitQuery(query, mode);
  if (phrases.flat().length > MAX_WORDS) throw invalid('query', [`q: must have at most ${MAX_WORDS} words`]);
  return toClauses(db, phrases);
}
