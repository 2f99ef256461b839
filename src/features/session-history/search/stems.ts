import type { Db } from '../../../platform/db/schema.js';
import { stemEnglishWords } from './queries.js';
import { fold, partsOf } from './words.js';

const MAX_CACHED_WORDS = 100_000;
/** Separates stems that do not follow each other in the text, so that no phrase matches across it. */
export const BREAK = '|';

export interface Stems {
  whole: string;
  /** The stems of the words inside a camel-case name. */
  parts: string[];
}

/** Stems the words that were given to `stemmerFor`. A word that is not in the cache is only folded. */
type Stemmer = (word: string) => Stems;

let cache = new Map<string, Stems>();

async function stemFolded(db: Db, words: string[]): Promise<Map<string, string>> {
  const english = [...new Set(words)].filter((word) => /^[a-z]{3,30}$/.test(word));
  if (english.length === 0) return new Map();
  const stems = await stemEnglishWords(db, english);
  return new Map(english.map((word, index) => [word, stems[index] ?? word]));
}

export async function stemmerFor(db: Db, wordLists: string[][]): Promise<Stemmer> {
  if (cache.size > MAX_CACHED_WORDS) cache = new Map();
  const known = cache;
  const unknown = new Map<string, string[]>();
  for (const words of wordLists) {
    for (const word of words) {
      // The word is copied, because V8 keeps the whole text in memory for as long as a slice of it is cached.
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

/** An entry's `stems` column: the stems of the whole words in order, and then the stem of each part by itself. */
export function joinStems(stems: Stems[]): string {
  const parts = stems.flatMap((each) => each.parts).map((part) => `${BREAK} ${part} `);
  return ` ${stems.map(({ whole }) => whole).join(' ')} ${parts.join('')}`;
}

export function splitStems(column: string): { wholes: string[]; parts: string[] } {
  const [wholes = '', ...parts] = column.split(BREAK).map((text) => text.trim());
  return { wholes: wholes.split(' '), parts };
}
