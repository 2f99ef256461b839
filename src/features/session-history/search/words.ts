import { storable } from '../../../lib/text.js';

/** The longest query, and so the longest phrase. */
export const MAX_WORDS = 64;

/** One part of a query: the stem of a word, or the stems of a phrase in order. */
export type Clause = string[];

// These scripts put no space between words, or none before a suffix. Each character is a word, and a run is a phrase.
const UNSPACED = ['Han', 'Hiragana', 'Katakana', 'Hangul', 'Thai', 'Lao', 'Khmer', 'Myanmar']
  .map((script) => `\\p{sc=${script}}`)
  .join('')
  .concat('ーｰ');
const UNSPACED_CHARACTER = `[[${UNSPACED}]&&[\\p{L}\\p{N}]][\\p{M}ﾞﾟ]{0,8}`;
const SPACED_WORD = `[\\p{L}\\p{N}][[\\p{L}\\p{N}\\p{M}]--[${UNSPACED}]]{0,63}`;
// The first alternative is a fast path for ASCII words, which the last would match too.
const WORD = new RegExp(`[A-Za-z0-9]{1,64}(?![^\\0-\\x7f])(?![A-Za-z0-9])|${UNSPACED_CHARACTER}|${SPACED_WORD}`, 'gv');

const PLAIN_LETTERS: Record<string, string> = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ı: 'i', ς: 'σ' };

/** Unicode's composed form, NFC. Sorting a run of accents takes quadratic time, so a grapheme joiner breaks a long one. */
export function composed(text: string): string {
  return text.replace(/\p{M}{64}/gu, '$&\u034F').normalize('NFC');
}

/** The text must be `composed`. */
export function wordsOf(text: string): string[] {
  return text.match(WORD) ?? [];
}

interface PlacedWord {
  word: string;
  start: number;
  end: number;
}

export function placedWordsOf(text: string, limit = Infinity): PlacedWord[] {
  const words: PlacedWord[] = [];
  for (const { 0: word, index } of text.matchAll(WORD))
    if (words.push({ word, start: index, end: index + word.length }) >= limit) break;
  return words;
}

/** Drops case, accents and width. */
export function fold(word: string): string {
  if (/^\w+$/.test(word)) return word.toLowerCase();
  const plain = word
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\u0300-\u036f]|[^\p{L}\p{N}\p{M}]/gu, '')
    .replace(/[ßæœøłđıς]/g, (letter) => PLAIN_LETTERS[letter] ?? letter)
    .normalize('NFC');
  return storable(plain.slice(0, 128)) || word;
}

/** The words inside a name such as `parseHTTPHeader`; none for a plain word. */
export function partsOf(word: string): string[] {
  if (!/.[A-Z]/.test(word)) return [];
  const parts = word.split(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})/);
  // Base64 mixes cases too, but splits into very short parts.
  return parts.length > 1 && parts.length * 2.5 <= word.length ? parts : [];
}
