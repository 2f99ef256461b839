import type { Endings, Overview, OverviewRange, Starts } from '../../contract/api/dashboard.js';
import { statusFor } from '../../contract/api/statuses.js';
import type { Db } from '../../platform/db/schema.js';
import {
  groupEndings,
  listQueueChanges,
  listStartPercentiles,
  type EndingGroup,
  type QueueChange,
  type Span,
} from './queries.js';

const BUCKETS: Record<OverviewRange, { seconds: number; count: number }> = {
  '1h': { seconds: 120, count: 30 },
  '24h': { seconds: 3600, count: 24 },
  '7d': { seconds: 6 * 3600, count: 28 },
  '30d': { seconds: 86_400, count: 30 },
};

function addUp(groups: EndingGroup[]): Endings {
  const sum: Endings = { completed: 0, failed: 0, timed_out: 0, cancelled: 0, cost_usd: null, tokens_used: null };
  for (const group of groups) {
    sum[statusFor(group.reason)] += group.count;
    for (const amount of ['cost_usd', 'tokens_used'] as const)
      if (group[amount] !== null) sum[amount] = (sum[amount] ?? 0) + group[amount];
  }
  return sum;
}

/** Splits the groups by one of their fields. The value with the most tasks comes first. */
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

/** Returns a function that gives a bucket's start times, or the whole span's for null. */
async function readStarts(db: Db, span: Span): Promise<(bucket: number | null) => Starts> {
  const rows = await listStartPercentiles(db, span);
  return (bucket) => {
    const [p50 = null, p95 = null] = rows.find((row) => row.bucket === bucket)?.seconds ?? [];
    return { start_p50_seconds: p50, start_p95_seconds: p95 };
  };
}

/** The queue's greatest depth in each bucket. */
function toQueueDepths(changes: QueueChange[], count: number): number[] {
  const byBucket = new Map(changes.map((row) => [row.bucket, row]));
  let depth = byBucket.get(-1)?.change ?? 0;
  return Array.from({ length: count }, (_, bucket) => {
    const { peak = 0, change = 0 } = byBucket.get(bucket) ?? {};
    const max = Math.max(depth, peak);
    depth += change;
    return max;
  });
}

/**
 * The period ends now. Buckets begin on the round hours and days of the given offset from UTC, so the first and the
 * last are each a part of one.
 */
export async function readOverview(
  db: Db,
  { range, utcOffsetMinutes, now = Date.now() }: { range: OverviewRange; utcOffsetMinutes: number; now?: number },
): Promise<Overview> {
  const { seconds, count } = BUCKETS[range];
  const step = seconds * 1000;
  const from = new Date(now - count * step);
  const origin = from.getTime() - ((now + utcOffsetMinutes * 60_000) % step);
  const span = { from, origin: new Date(origin), seconds };
  const allEndings = await groupEndings(db, span);
  const endings = allEndings.filter((group) => !group.is_internal);
  const startsOf = await readStarts(db, span);
  const depths = toQueueDepths(await listQueueChanges(db, span), count + 1);
  const failures = endings.filter(({ reason }) => ['failed', 'timed_out'].includes(statusFor(reason)));
  return {
    since: from.toISOString(),
    bucket_seconds: seconds,
    totals: { ...addUp(endings), ...startsOf(null) },
    internal: addUp(allEndings.filter((group) => group.is_internal)),
    buckets: depths.map((queue_depth, bucket) => ({
      at: new Date(origin + bucket * step).toISOString(),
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
