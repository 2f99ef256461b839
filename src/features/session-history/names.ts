import { stripVTControlCharacters } from 'node:util';
import { storable, truncate } from '../../lib/text.js';

/** The start of a text's first line, without control characters. */
export function shortName(text: string, maxCharacters: number): string {
  const line = stripVTControlCharacters(text.trim().slice(0, 2000)).split('\n')[0] ?? '';
  return truncate(storable(line.replace(/[\s\p{Cc}]+/gu, ' ').trim()), maxCharacters);
}
