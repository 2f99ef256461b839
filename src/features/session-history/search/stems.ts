import { sql } from 'kysely';
import type { Db } from '../../../platform/db/schema.js';
import { fold, partsOf } from './words.js';

const MAX_REMEMBERED = 100_000;
/** Stands between stems that do not follow each other. */
export const BREAK = '|';

export interface Stems {
  whole: string;
  /** Of the words inside a camel-case name. */
  parts: string[];
}

/** Knows the words that it was made for. */
export type Stemmer = (word: string) => Stems;

let remembered = new Map<string, Stems>();

/** Uses only Postgres's English stemmer; its parser would keep paths whole and drop words such as "not". */
async function stemFolded(db: Db, words: string[]): Promise<Map<string, string>> {
  const english = [...new Set(words)].filter((word) => /^[a-z]{3,30}$/.test(word));
  if (english.length === 0) return new Map();
  const { rows } = await sql<{ stems: string }>`
    select string_agg(coalesce((ts_lexize('english_stem', word))[1], word), ' ' order by place) as stems
    from unnest(string_to_array(${english.join(' ')}, ' ')) with ordinality as given (word, place)`.execute(db);
  const stems = rows[0]?.stems.split(' ') ?? [];
  return new Map(english.map((word, index) => [word, stems[index] ?? word]));
}

export async function stemmerFor(db: Db, wordLists: string[][]): Promise<Stemmer> {
  if (remembered.size > MAX_REMEMBERED) remembered = new Map();
  const known = remembered;
  const unknown = new Map<string, string[]>();
  for (const words of wordLists) {
    for (const word of words) {
      // A copy, because a slice would keep the whole of its text in memory.
      if (!known.has(word) && !unknown.has(word)) {
        const copy = Buffer.from(word).toString();
        unknown.set(copy, [copy, ...partsOf(copy)].map(fold));
      }
    }
  }
  const stems = await stemFolded(db, [...unknown.values()].flat());
  for (const [word, folded] of unknown) {
    const [whole = word, ...parts] = folded.map((plain) => stems.get(plain) ?? plain);
    known.set(word, { whole, parts });
  }
  return (word) => known.get(word) ?? { whole: fold(word), parts: [] };
}

/** An entry's `stems` column: the whole words' in order, and then each part's by itself. */
export function joinStems(stems: Stems[]): string {
  const parts = stems.flatMap((each) => each.parts).map((part) => `${BREAK} ${part} `);
  return ` ${stems.map(({ whole }) => whole).join(' ')} ${parts.join('')}`;
}

export function splitStems(column: string): { wholes: string[]; parts: string[] } {
  const [wholes = '', ...parts] = column.split(BREAK).map((text) => text.trim());
  return { wholes: wholes.split(' '), parts };
}
