import type { Db } from '../../../platform/db/schema.js';
import type { EntryRow, Label } from '../../../platform/db/tables/search.js';
import { followerFilter, hashOf } from '../search/followers.js';
import { WEIGHT_UNIT } from '../search/index-format.js';
import { BREAK, joinStems, stemmerFor } from '../search/stems.js';
import { composed, MAX_WORDS, wordsOf } from '../search/words.js';
import type { NewTerm, StemmedEntry } from '../store/search-index.js';
import type { Entry } from './entries.js';

const TYPICAL_SEGMENT_WORDS = 1000;
/** The column is a smallint. */
const MAX_WEIGHT = 32_767;
const KIND_WEIGHTS: Record<EntryRow['kind'] | Label, number> = {
  name: 3,
  user: 2,
  summary: 2,
  workspace: 1,
  assistant: 1,
  note: 1,
  commit: 1,
  tool_call: 0.5,
  tool_result: 0.25,
};

/** The `stems` column of each entry. */
export async function stemEntries(db: Db, entries: Entry[]): Promise<string[]> {
  const wordLists = entries.map(({ lead, text }) => [
    ...wordsOf(composed(lead)).slice(1 - MAX_WORDS),
    ...wordsOf(composed(text)),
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
  for (const { position, kind, label, stems } of entries) {
    let previous: Term | undefined;
    for (const stem of stems.split(' ')) {
      if (stem === '' || stem === BREAK) {
        previous = undefined;
        continue;
      }
      let term = terms.get(stem);
      if (!term) terms.set(stem, (term = { position, count: 0, hash: hashOf(stem), followers: new Set() }));
      term.count += KIND_WEIGHTS[label ?? kind];
      previous?.followers.add(term.hash);
      previous = term;
      words++;
    }
  }
  return { terms, words };
}

/** A segment's rows of the inverted index, from all of its entries. */
export function termsOf(segment: number, entries: StemmedEntry[]): NewTerm[] {
  const { terms, words } = countTerms(entries);
  // Length normalisation: each occurrence of a word weighs less in a longer segment.
  const unit = WEIGHT_UNIT / (0.5 + 0.5 * Math.sqrt(words / TYPICAL_SEGMENT_WORDS));
  return Array.from(terms, ([term, { position, count, followers }]) => ({
    term,
    segment,
    position,
    weight: Math.min(MAX_WEIGHT, Math.ceil(count * unit)),
    followers: followerFilter(followers),
  }));
}
