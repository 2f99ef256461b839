import { stripTerminalCodes } from '../../lib/terminal-codes.js';
import { storable, truncate } from '../../lib/text.js';

/** The start of a text's first line, without control characters. */
export function shortName(text: string, maxCharacters: number): string {
  const line = stripTerminalCodes(text.trim().slice(0, 2000)).split('\n')[0] ?? '';
  return truncate(storable(line.replace(/[\s\p{Cc}]+/gu, ' ').trim()), maxCharacters);
}
