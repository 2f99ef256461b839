import { LIMITS } from '../contract/limits.js';
import { storable, truncate } from '../contract/text.js';

const OVERFLOW = `There are more than ${LIMITS.warnings} warnings; the task's events and log have the rest.`;

/** An attempt's warnings with new ones added, each once, and within what a record may carry into Temporal's history. */
export function withWarnings(known: string[] | null, added: string[]): string[] {
  const texts = added.map((text) => truncate(storable(text), LIMITS.warningCharacters));
  const all = [...new Set([...(known ?? []), ...texts])];
  return all.length > LIMITS.warnings ? [...all.slice(0, LIMITS.warnings), OVERFLOW] : all;
}
