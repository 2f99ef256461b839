// Fits a page of the transcript to its steps. A step is a message, or a tool call with its result, with all their pieces.
import type { ParsedPageQuery } from '../../contract/api/sessions-requests.js';
import type { Db } from '../../platform/db/schema.js';
import { findOutline, type OutlineEntry } from './queries.js';

/** How many entries a page may gain at each end. A longer step is cut. */
const MAX_EXTRA_ENTRIES = 200;

/** For each entry, the index of the earliest one that must be on its page. -1 stands for one before the outline. */
function tiesOf(outline: OutlineEntry[]): number[] {
  const calls = new Map<string, number>();
  return outline.map(({ kind, task_id, call_id, continues }, index) => {
    const call = `${task_id}/${call_id}`;
    if (continues) return index - 1;
    if (kind === 'tool_call') calls.set(call, index);
    return kind === 'tool_result' ? (calls.get(call) ?? index) : index;
  });
}

/** The indexes of the entries with which a page may begin, in order. */
function breaksOf(outline: OutlineEntry[]): number[] {
  const ties = tiesOf(outline);
  const breaks: number[] = [];
  let earliest = Infinity;
  for (let index = ties.length - 1; index >= 0; index--) {
    earliest = Math.min(earliest, ties[index] ?? index);
    if (earliest === index) breaks.unshift(index);
  }
  return breaks;
}

/** The page begins with the step in which the cursor lies, so the cursor of a note or a commit opens its turn. */
export async function fitToSteps(
  db: Db,
  key: number,
  { cursor = 0, limit }: ParsedPageQuery,
): Promise<ParsedPageQuery & { previous_cursor: string | null }> {
  const outline = await findOutline(db, key, cursor, limit + MAX_EXTRA_ENTRIES);
  const breaks = breaksOf(outline);
  const wanted = Math.max(
    0,
    outline.findLastIndex(({ position }) => position <= cursor),
  );
  const start = breaks.findLast((index) => index <= wanted && index >= wanted - MAX_EXTRA_ENTRIES) ?? wanted;
  const end = breaks.find((index) => index >= wanted + limit) ?? wanted + limit + MAX_EXTRA_ENTRIES;
  const previous = start > 0 ? outline[Math.max(0, start - limit)] : undefined;
  return {
    cursor: outline[start]?.position,
    limit: end - start,
    previous_cursor: previous?.position.toString() ?? null,
  };
}
