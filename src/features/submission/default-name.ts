import { storable, truncate } from '../../lib/text.js';

const MAX_NAME_CHARACTERS = 80;
/** A prompt may have megabytes, so only its start is searched. */
const MAX_SEARCHED_CHARACTERS = 2000;

/** The first line of the instructions that is neither blank nor a shebang, or else the fallback. */
export function defaultName(instructions: string, fallback: string): string {
  const lines = instructions.slice(0, MAX_SEARCHED_CHARACTERS).split('\n');
  const text = lines.find((line) => line.trim() && !line.startsWith('#!')) ?? fallback;
  const oneLine = text.slice(0, MAX_SEARCHED_CHARACTERS).replace(/[\s\p{Cc}]+/gu, ' ');
  return truncate(storable(oneLine.trim()), MAX_NAME_CHARACTERS);
}
