import { sql } from 'kysely';
import type { ParsedPageQuery } from '../../contract/api/sessions-requests.js';
import type { Activity } from '../../contract/api/sessions.js';
import { truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { SearchedSession } from './rows.js';
import { readEntries } from './views.js';

const MAX_BUCKETS = 60;
const MAX_TOOLS = 100;
const DAY = 86_400;
const ROUND_STEPS = [1, 5, 15, 60, 300, 900, 3600, 6 * 3600, DAY];
const TIMELINE_KINDS = ['user', 'assistant', 'tool_call', 'note', 'commit'] as const;

async function readBuckets(db: Db, key: number): Promise<Pick<Activity, 'bucket_seconds' | 'buckets'>> {
  const { rows } = await sql<{ second: number; messages: number; tool_calls: number }>`
    select floor(extract(epoch from at))::float8 as second,
      count(*) filter (where kind <> 'tool_call')::int as messages,
      count(*) filter (where kind = 'tool_call')::int as tool_calls
    from session_entries where search_key = ${key} and not continues and kind in ('user', 'assistant', 'tool_call')
    group by 1 order by 1`.execute(db);
  const [first, last] = [rows[0]?.second ?? 0, rows.at(-1)?.second ?? 0];
  const least = (last - first) / (MAX_BUCKETS - 1);
  const step = ROUND_STEPS.find((seconds) => seconds >= least) ?? Math.ceil(least / DAY) * DAY;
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

export async function readActivity(db: Db, session: SearchedSession, page: ParsedPageQuery): Promise<Activity> {
  const tools = await sql<Activity['tools'][number]>`
    select tool as name, count(*)::int as calls from session_entries
    where search_key = ${session.search_key} and kind = 'tool_call' and not continues
    group by tool order by calls desc, tool limit ${MAX_TOOLS}`.execute(db);
  const { rows, next_cursor } = await readEntries(db, session, { ...page, kinds: TIMELINE_KINDS, beginnings: true });
  const timeline = rows.map(({ at, task_id, position, kind, tool, text }) => ({
    at,
    task_id,
    cursor: String(position),
    kind: kind as (typeof TIMELINE_KINDS)[number],
    tool,
    text: truncate(text, 200),
  }));
  return { ...(await readBuckets(db, session.search_key)), tools: tools.rows, timeline, next_cursor };
}
