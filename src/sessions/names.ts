import { stripVTControlCharacters } from 'node:util';
import { sha256 } from '../contract/signing.js';
import { storable, truncate } from '../contract/text.js';

/** The same UUID, of version 8, for the same text. */
export function derivedUuid(text: string): string {
  return sha256(text).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}

/** The start of a text's first line. */
export function shortName(text: string, characters: number): string {
  const line = stripVTControlCharacters(text.trim().slice(0, 2000)).split('\n')[0] ?? '';
  return truncate(storable(line.replace(/[\s\p{Cc}]+/gu, ' ').trim()), characters);
}
