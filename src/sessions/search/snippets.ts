import { sql } from 'kysely';
import type { Snippet } from '../../contract/sessions.js';
import type { Db } from '../../db/schema.js';
import type { EntryRow } from '../../db/tables/search.js';
import type { Clause } from './clauses.js';
import type { Match } from './matches.js';
import { stemmerFor, type Stemmer } from './stems.js';
import { placedWordsOf } from './words.js';

const MOST_SNIPPETS = 3;
const WORDS_BEFORE = 8;
const WORDS_IN_ALL = 30;
const LONGEST_GAP = 20;

type Word = ReturnType<typeof placedWordsOf>[number];
type Entry = Pick<EntryRow, 'search_key' | 'position' | 'kind' | 'tool' | 'continues' | 'text'>;

function markWords(words: Word[], stem: Stemmer, clauses: Clause[], continues: boolean): boolean[] {
  const stems = words.map(({ word }) => stem(word));
  const marks = words.map(() => false);
  for (const clause of clauses) {
    // In an entry that continues another, a phrase may have begun there.
    for (let start = continues ? 1 - clause.length : 0; start + clause.length <= stems.length; start++) {
      const matches =
        clause.every((term, offset) => start + offset < 0 || stems[start + offset]?.whole === term) ||
        (clause.length === 1 && stems[start]?.parts.includes(clause[0] ?? ''));
      if (matches) marks.fill(true, Math.max(0, start), start + clause.length);
    }
  }
  return marks;
}

function tidy(gap: string): string {
  const text = Array.from(gap.replace(/[\s\p{Cc}]+/gu, ' '));
  return text.length > LONGEST_GAP ? `${text.slice(0, LONGEST_GAP).join('')}… ` : text.join('');
}

function excerpt(text: string, words: Word[], marks: boolean[]): Snippet['parts'] {
  const first = Math.max(0, marks.indexOf(true) - WORDS_BEFORE);
  const end = Math.min(words.length, first + WORDS_IN_ALL);
  const parts: Snippet['parts'] = [];
  const add = (piece: string, match: boolean): void => {
    const last = parts.at(-1);
    if (last?.match === match) last.text += piece;
    else if (piece) parts.push({ text: piece, match });
  };
  add(first > 0 ? '…' : tidy(text.slice(0, words[0]?.start)).trimStart(), false);
  words.slice(first, end).forEach(({ word, end: wordEnd }, offset) => {
    const index = first + offset;
    const gap = tidy(text.slice(wordEnd, words[index + 1]?.start));
    add(word, marks[index] === true);
    if (index + 1 < end) add(gap, marks[index] === true && marks[index + 1] === true);
    else add(end < words.length ? '…' : gap.trimEnd(), false);
  });
  return parts;
}

/** The snippets of each match, by its key. */
export async function snippetsFor(db: Db, matches: Match[], clauses: Clause[]): Promise<Map<number, Snippet[]>> {
  const places = matches.flatMap(({ key, positions }) =>
    [...new Set(positions)].slice(0, MOST_SNIPPETS).map((position) => ({ key, position })),
  );
  const { rows } = await sql<Entry>`
    select search_key, position, kind, tool, continues, text
    from unnest(${places.map(({ key }) => key)}::int[], ${places.map(({ position }) => position)}::int[])
      as place (search_key, position)
    join session_entries using (search_key, position)
    order by position`.execute(db);
  const entries = rows.map((entry) => {
    const named = entry.kind === 'tool_call' && !entry.continues;
    const text = (named ? `${entry.tool} ${entry.text}` : entry.text).normalize('NFC');
    return { ...entry, text, words: placedWordsOf(text) };
  });
  const wordLists = entries.map(({ words }) => words.map(({ word }) => word));
  const stem = await stemmerFor(db, wordLists);
  const snippets = new Map(matches.map(({ key }): [number, Snippet[]] => [key, []]));
  for (const { search_key, position, kind, continues, text, words } of entries) {
    const whole = markWords(words, stem, clauses, false);
    const marks = whole.includes(true) ? whole : markWords(words, stem, clauses, continues);
    snippets
      .get(search_key)
      ?.push({ kind, parts: excerpt(text, words, marks), cursor: kind === 'name' ? null : String(position) });
  }
  return snippets;
}
