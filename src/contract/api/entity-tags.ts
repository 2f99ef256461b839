// `ETag` and `If-Match`, with which a save does not erase a change that its author has not seen.
import { ApiError } from './errors.js';

/** `revision` is any text that changes whenever the thing does. It must hold no quote and no comma. */
export const entityTag = (revision: string | number): string => `"${revision}"`;

/** A proxy that compresses an answer marks its tag as weak, and a shell takes the quotes away. */
const revisionOf = (tag: string): string => tag.trim().replace(/^W\//, '').replaceAll('"', '');

/**
 * Throws unless the header is absent or names the current tag, which is undefined for a thing that does not exist.
 * Call it while the thing's row is locked.
 */
export function requireMatch(ifMatch: string | undefined, current: string | undefined, subject: string): void {
  if (ifMatch === undefined) return;
  if (current === undefined) throw new ApiError('edit_conflict', `Someone has deleted ${subject} since you read it.`);
  if (ifMatch.split(',').some((tag) => ['*', revisionOf(current)].includes(revisionOf(tag)))) return;
  throw new ApiError('edit_conflict', `Someone has changed ${subject} since you read it; read it again first.`);
}
