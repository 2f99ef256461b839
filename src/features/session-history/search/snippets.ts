import type { Snippet } from '../../../contract/api/sessions.js';
import type { Db } from '../../../platform/db/schema.js';
import type { Match } from './matches.js';
import { findEntriesAt } from './queries.js';
import { splitStems } from './stems.js';
import { composed, partsOf, placedWordsOf, wordsOf, type Clause } from './words.js';

export const MAX_SNIPPETS = 3;
const WORDS_BEFORE = 8;
const WORDS_PER_SNIPPET = 30;
const MAX_GAP_CHARACTERS = 20;

/** Whether each word matches. The stored stems may begin in the entry before, so they are counted from the end. */
function markWords(words: string[], stems: string, clauses: Clause[]): boolean[] {
  const { wholes, parts } = splitStems(stems);
  const shift = words.length - wholes.length;
  const marks = words.map(() => false);
  for (const clause of clauses) {
    const [first = ''] = clause;
    for (let start = wholes.indexOf(first); start >= 0; start = wholes.indexOf(first, start + 1)) {
      if (clause.every((term, offset) => wholes[start + offset] === term))
        marks.fill(true, Math.max(0, start + shift), Math.max(0, start + shift + clause.length));
    }
  }
  const singles = clauses.filter((clause) => clause.length === 1).flat();
  for (let index = words.length - 1; index >= 0 && parts.length > 0; index--) {
    const own = parts.splice(parts.length - partsOf(words[index] ?? '').length);
    marks[index] ||= own.some((part) => singles.includes(part));
  }
  return marks;
}

function shortenGap(gap: string): string {
  const text = Array.from(gap.replace(/[\s\p{Cc}]+/gu, ' '));
  return text.length > MAX_GAP_CHARACTERS ? `${text.slice(0, MAX_GAP_CHARACTERS).join('')}… ` : text.join('');
}

function excerpt(text: string, marks: boolean[]): Snippet['parts'] {
  const first = Math.max(0, marks.indexOf(true) - WORDS_BEFORE);
  const end = Math.min(marks.length, first + WORDS_PER_SNIPPET);
  const words = placedWordsOf(text, end + 1);
  const parts: Snippet['parts'] = [];
  const add = (piece: string, match: boolean): void => {
    const last = parts.at(-1);
    if (last?.match === match) last.text += piece;
    else if (piece) parts.push({ text: piece, match });
  };
  add(first > 0 ? '…' : shortenGap(text.slice(0, words[0]?.start)).trimStart(), false);
  words.slice(first, end).forEach(({ word, end: wordEnd }, offset) => {
    const index = first + offset;
    const gap = shortenGap(text.slice(wordEnd, words[index + 1]?.start));
    add(word, marks[index] === true);
    if (index + 1 < end) add(gap, marks[index] === true && marks[index + 1] === true);
    else add(end < words.length ? '…' : gap.trimEnd(), false);
  });
  return parts;
}

export function idSnippet(id: string, prefix: string): Snippet {
  const parts = [
    { text: id.slice(0, prefix.length), match: true },
    { text: id.slice(prefix.length), match: false },
  ];
  return { kind: 'id', parts: parts.filter(({ text }) => text), cursor: null };
}

/** The snippets of each match, by its key. */
export async function snippetsFor(db: Db, matches: Match[], clauses: Clause[]): Promise<Map<number, Snippet[]>> {
  const places = matches.flatMap(({ key, positions }) =>
    [...new Set(positions)].slice(0, MAX_SNIPPETS).map((position) => ({ key, position })),
  );
  const rows = await findEntriesAt(db, places);
  const snippets = new Map(matches.map(({ key }): [number, Snippet[]] => [key, []]));
  for (const { search_key, position, kind, label, tool, continues, stems, ...entry } of rows) {
    const text = composed(kind === 'tool_call' && !continues ? `${tool} ${entry.text}` : entry.text);
    const parts = excerpt(text, markWords(wordsOf(text), stems, clauses));
    snippets.get(search_key)?.push({ kind: label ?? kind, parts, cursor: kind === 'name' ? null : String(position) });
  }
  return snippets;
}
