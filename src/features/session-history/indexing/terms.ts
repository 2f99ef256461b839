import { sql } from 'kysely';
import type { Db } from '../../../platform/db/schema.js';
import type { EntryRow } from '../../../platform/db/tables/search.js';
import { followerFilter, hashOf } from '../search/followers.js';
import { BREAK, joinStems, stemmerFor } from '../search/stems.js';
import { MAX_WORDS, wordsOf } from '../search/words.js';
import type { Entry } from './entries.js';

/** Segment n holds the entries whose positions run from n times this. */
export const SEGMENT_ENTRIES = 1024;
/** The weight of one word in an answer, in a session of usual length. */
export const WEIGHT_UNIT = 100;

const USUAL_WORDS = 1000;
const HEAVIEST = 32_767;
const KIND_WEIGHTS: Record<EntryRow['kind'], number> = {
  name: 3,
  user: 2,
  assistant: 1,
  note: 1,
  commit: 1,
  tool_call: 0.5,
  tool_result: 0.25,
};

export type StemmedEntry = Pick<EntryRow, 'position' | 'kind' | 'stems'>;

/** The `stems` column of each entry. */
export async function stemEntries(db: Db, entries: Entry[]): Promise<string[]> {
  const wordLists = entries.map(({ lead, text }) => [
    ...wordsOf(lead.normalize('NFC')).slice(1 - MAX_WORDS),
    ...wordsOf(text.normalize('NFC')),
  ]);
  const stem = await stemmerFor(db, wordLists);
  return wordLists.map((words) => joinStems(words.map(stem)));
}

interface Term {
  position: number;
  count: number;
  hash: number;
  followers: Set<number>;
}

function countTerms(entries: StemmedEntry[]): { terms: Map<string, Term>; words: number } {
  const terms = new Map<string, Term>();
  let words = 0;
  for (const { position, kind, stems } of entries) {
    let previous: Term | undefined;
    for (const stem of stems.split(' ')) {
      if (stem === '' || stem === BREAK) {
        previous = undefined;
        continue;
      }
      let term = terms.get(stem);
      if (!term) terms.set(stem, (term = { position, count: 0, hash: hashOf(stem), followers: new Set() }));
      term.count += KIND_WEIGHTS[kind];
      previous?.followers.add(term.hash);
      previous = term;
      words++;
    }
  }
  return { terms, words };
}

/** Writes a segment's rows of the inverted index, from all of its entries. */
export async function insertTerms(db: Db, key: number, segment: number, entries: StemmedEntry[]): Promise<void> {
  const { terms, words } = countTerms(entries);
  // A word says less about a long text.
  const unit = WEIGHT_UNIT / (0.5 + 0.5 * Math.sqrt(words / USUAL_WORDS));
  const column = (value: (term: Term) => number | string): string => Array.from(terms.values(), value).join(' ');
  await sql`
    insert into session_terms (search_key, segment, position, weight, term, followers)
    select ${key}::int, ${segment}::int, position, weight, term, decode(followers, 'hex')
    from unnest(
      string_to_array(${column(({ position }) => position)}, ' ')::int[],
      string_to_array(${column(({ count }) => Math.min(HEAVIEST, Math.ceil(count * unit)))}, ' ')::int[],
      string_to_array(${[...terms.keys()].join(' ')}, ' '),
      string_to_array(${column(({ followers }) => followerFilter(followers).toString('hex'))}, ' ')
    ) as given (position, weight, term, followers)`.execute(db);
}
