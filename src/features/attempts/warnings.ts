import { LIMITS } from '../../contract/api/limits.js';
import { storable, truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import { listAttemptWarnings } from './store/lookups.js';

const OVERFLOW = `There are more than ${LIMITS.warnings} warnings; the task's events and log have the rest.`;

/** Adds warnings without duplicates. The list is capped, because the task's record goes into Temporal's history. */
export function withWarnings(known: string[] | null, added: string[]): string[] {
  const texts = added.map((text) => truncate(storable(text), LIMITS.warningCharacters));
  const all = [...new Set([...(known ?? []), ...texts])];
  return all.length > LIMITS.warnings ? [...all.slice(0, LIMITS.warnings), OVERFLOW] : all;
}

/** A task's warnings, given its attempts in order. An attempt that stored its work supersedes the earlier ones. */
export function standingWarnings(attempts: Pick<AttemptRow, 'warnings' | 'workspace'>[]): string[] {
  const lastStored = attempts.findLastIndex(({ workspace }) => workspace !== null);
  return [...new Set(attempts.slice(Math.max(0, lastStored)).flatMap(({ warnings }) => warnings ?? []))];
}

/** The warnings on these tasks' records, by task id. */
export async function readWarnings(db: Db, taskIds: string[]): Promise<Map<string, string[]>> {
  const attempts = await listAttemptWarnings(db, taskIds);
  return new Map(taskIds.map((id) => [id, standingWarnings(attempts.filter(({ task_id }) => task_id === id))]));
}
