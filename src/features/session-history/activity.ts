import type { ParsedPageQuery } from '../../contract/api/sessions-requests.js';
import type { Activity } from '../../contract/api/sessions.js';
import { truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { SessionRow } from '../../platform/db/tables/sessions.js';
import { countActivityBySecond, countToolCalls } from './queries.js';
import { readEntries } from './views.js';

const MAX_BUCKETS = 60;
const MAX_TOOLS = 100;
const DAY_SECONDS = 86_400;
const ROUND_STEP_SECONDS = [1, 5, 15, 60, 300, 900, 3600, 6 * 3600, DAY_SECONDS];
const TIMELINE_KINDS = ['user', 'assistant', 'tool_call', 'note', 'commit'] as const;

async function readBuckets(db: Db, key: number): Promise<Pick<Activity, 'bucket_seconds' | 'buckets'>> {
  const rows = await countActivityBySecond(db, key);
  const [first, last] = [rows[0]?.second ?? 0, rows.at(-1)?.second ?? 0];
  const minStep = (last - first) / (MAX_BUCKETS - 1);
  const step =
    ROUND_STEP_SECONDS.find((seconds) => seconds >= minStep) ?? Math.ceil(minStep / DAY_SECONDS) * DAY_SECONDS;
  const start = Math.floor(first / step) * step;
  const buckets: Activity['buckets'] = [];
  for (const { second, messages, tool_calls } of rows) {
    while (start + buckets.length * step <= second)
      buckets.push({ at: new Date((start + buckets.length * step) * 1000).toISOString(), messages: 0, tool_calls: 0 });
    const bucket = buckets.at(-1) as Activity['buckets'][number];
    bucket.messages += messages;
    bucket.tool_calls += tool_calls;
  }
  return { bucket_seconds: step, buckets };
}

export async function readActivity(db: Db, session: SessionRow, page: ParsedPageQuery): Promise<Activity> {
  const tools = await countToolCalls(db, session.search_key, MAX_TOOLS);
  const { rows, next_cursor } = await readEntries(db, session, {
    ...page,
    kinds: TIMELINE_KINDS,
    firstPiecesOnly: true,
  });
  const timeline = rows.map(({ at, task_id, position, kind, tool, text }) => ({
    at,
    task_id,
    cursor: String(position),
    kind: kind as (typeof TIMELINE_KINDS)[number],
    tool,
    text: truncate(text, 200),
  }));
  return { ...(await readBuckets(db, session.search_key)), tools, timeline, next_cursor };
}
