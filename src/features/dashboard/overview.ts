import { sql, type RawBuilder } from 'kysely';
import type { Endings, Overview, OverviewRange, Starts } from '../../contract/api/dashboard.js';
import { statusFor, type Reason } from '../../contract/api/statuses.js';
import type { Db } from '../../platform/db/schema.js';

const SHAPES: Record<OverviewRange, { seconds: number; count: number }> = {
  '1h': { seconds: 120, count: 30 },
  '24h': { seconds: 3600, count: 24 },
  '7d': { seconds: 6 * 3600, count: 28 },
  '30d': { seconds: 86_400, count: 30 },
};

/** Buckets of `seconds` each, numbered from 0 at `from`. */
interface Span {
  from: Date;
  seconds: number;
}

function bucketOf(column: string, { from, seconds }: Span): RawBuilder<number> {
  // `extract` would compute in numeric, which is several times slower.
  return sql`floor(date_part('epoch', ${sql.ref(column)} - ${from}::timestamptz) / ${seconds}::float8)::int`;
}

/** Only a task that has not ended before the span can count in it, and an index finds those. */
function touches({ from }: Span): RawBuilder<boolean> {
  return sql`(ended_at is null or ended_at >= ${from})`;
}

interface EndingGroup {
  bucket: number;
  agent: string | null;
  reason: Reason;
  count: number;
  cost_usd: number | null;
  tokens_used: number | null;
}

async function readEndings(db: Db, span: Span): Promise<EndingGroup[]> {
  const { rows } = await sql<EndingGroup>`
    select ${bucketOf('ended_at', span)} as bucket, agent, reason, count(*)::int as count,
      sum(least(cost_usd, 1e15)) filter (where cost_usd is not null) as cost_usd,
      sum(least(tokens_used, 1e15)) filter (where tokens_used is not null) as tokens_used
    from tasks where ended_at >= ${span.from} group by 1, 2, 3`.execute(db);
  return rows;
}

function addUp(groups: EndingGroup[]): Endings {
  const sum: Endings = { completed: 0, failed: 0, timed_out: 0, cancelled: 0, cost_usd: null, tokens_used: null };
  for (const group of groups) {
    sum[statusFor(group.reason)] += group.count;
    for (const amount of ['cost_usd', 'tokens_used'] as const)
      if (group[amount] !== null) sum[amount] = (sum[amount] ?? 0) + group[amount];
  }
  return sum;
}

/** The groups by one of their fields, the value with the most tasks first. */
function splitBy<Key extends 'agent' | 'reason'>(
  groups: EndingGroup[],
  key: Key,
): { value: EndingGroup[Key]; count: number; groups: EndingGroup[] }[] {
  const parts = new Map<EndingGroup[Key], { count: number; groups: EndingGroup[] }>();
  for (const group of groups) {
    const part = parts.get(group[key]) ?? { count: 0, groups: [] };
    parts.set(group[key], part);
    part.count += group.count;
    part.groups.push(group);
  }
  return [...parts].map(([value, part]) => ({ value, ...part })).sort((a, b) => b.count - a.count);
}

/** Gives the percentiles of a bucket, or for null those of the whole span. */
async function readStarts(db: Db, span: Span): Promise<(bucket: number | null) => Starts> {
  const { rows } = await sql<{ bucket: number | null; seconds: number[] | null }>`
    select bucket, percentile_cont(array[0.5, 0.95]) within group (order by seconds) as seconds
    from (
      select ${bucketOf('started_at', span)} as bucket, greatest(0, date_part('epoch', started_at - created_at)) as seconds
      from tasks where ${touches(span)} and started_at >= ${span.from}
    ) starts group by rollup (bucket)`.execute(db);
  return (bucket) => {
    const [p50 = null, p95 = null] = rows.find((row) => row.bucket === bucket)?.seconds ?? [];
    return { start_p50_seconds: p50, start_p95_seconds: p95 };
  };
}

/** The queue's past is worked out from when each task joined and left it, so nothing has to sample it. */
async function readQueueDepths(db: Db, span: Span, count: number): Promise<number[]> {
  const { rows } = await sql<{ bucket: number; peak: number; change: number }>`
    with waits as (
      select created_at, coalesce(launched_at, ended_at) as left_at
      from tasks left join attempts on attempts.task_id = tasks.task_id and attempts.attempt = 1
      where ${touches(span)} and coalesce(tasks.started_at, ended_at, now()) > created_at + interval '1 second'
        and coalesce(launched_at, ended_at, now()) > created_at + interval '1 second'
    ), steps as (
      select created_at as at, 1 as step from waits union all select left_at, -1 from waits where left_at is not null
    )
    select greatest(-1, ${bucketOf('at', span)}) as bucket, max(depth)::int as peak, sum(step)::int as change
    from (select at, step, sum(step) over (order by at) as depth from steps) depths group by 1`.execute(db);
  const byBucket = new Map(rows.map((row) => [row.bucket, row]));
  let depth = byBucket.get(-1)?.change ?? 0;
  return Array.from({ length: count }, (_, bucket) => {
    const { peak = 0, change = 0 } = byBucket.get(bucket) ?? {};
    const most = Math.max(depth, peak);
    depth += change;
    return most;
  });
}

/** The last bucket holds the present. Buckets begin on the round hours and days of the given offset from UTC. */
export async function readOverview(
  db: Db,
  { range, utcOffsetMinutes, now = Date.now() }: { range: OverviewRange; utcOffsetMinutes: number; now?: number },
): Promise<Overview> {
  const { seconds, count } = SHAPES[range];
  const step = seconds * 1000;
  const from = now - ((now + utcOffsetMinutes * 60_000) % step) - (count - 1) * step;
  const span = { from: new Date(from), seconds };
  const endings = await readEndings(db, span);
  const startsOf = await readStarts(db, span);
  const depths = await readQueueDepths(db, span, count);
  const failures = endings.filter(({ reason }) => ['failed', 'timed_out'].includes(statusFor(reason)));
  return {
    bucket_seconds: seconds,
    totals: { ...addUp(endings), ...startsOf(null) },
    buckets: depths.map((queue_depth, bucket) => ({
      at: new Date(from + bucket * step).toISOString(),
      ...addUp(endings.filter((group) => group.bucket === bucket)),
      ...startsOf(bucket),
      queue_depth,
    })),
    agents: splitBy(endings, 'agent')
      .slice(0, 10)
      .map(({ value, groups }) => ({ agent: value, ...addUp(groups) })),
    failures: splitBy(failures, 'reason').map((part) => ({ reason: part.value, count: part.count })),
  };
}
