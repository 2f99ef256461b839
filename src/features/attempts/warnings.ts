import { LIMITS } from '../../contract/api/limits.js';
import { storable, truncate } from '../../lib/text.js';
import type { AttemptRow, Db } from '../../platform/db/schema.js';

const OVERFLOW = `There are more than ${LIMITS.warnings} warnings; the task's events and log have the rest.`;

/** An attempt's warnings with new ones added, each once, and within what a record may carry into Temporal's history. */
export function withWarnings(known: string[] | null, added: string[]): string[] {
  const texts = added.map((text) => truncate(storable(text), LIMITS.warningCharacters));
  const all = [...new Set([...(known ?? []), ...texts])];
  return all.length > LIMITS.warnings ? [...all.slice(0, LIMITS.warnings), OVERFLOW] : all;
}

/** A task's warnings, from its attempts in order. One that stored its work has the last word on those before it. */
export function standingWarnings(attempts: Pick<AttemptRow, 'warnings' | 'workspace'>[]): string[] {
  const lastStored = attempts.findLastIndex(({ workspace }) => workspace !== null);
  return [...new Set(attempts.slice(Math.max(0, lastStored)).flatMap(({ warnings }) => warnings ?? []))];
}

/** The warnings on these tasks' records, by task id. */
export async function readWarnings(db: Db, taskIds: string[]): Promise<Map<string, string[]>> {
  if (taskIds.length === 0) return new Map();
  const attempts = await db
    .selectFrom('attempts')
    .select(['task_id', 'warnings', 'workspace'])
    .where('task_id', 'in', taskIds)
    .orderBy('attempt')
    .execute();
  return new Map(taskIds.map((id) => [id, standingWarnings(attempts.filter(({ task_id }) => task_id === id))]));
}
