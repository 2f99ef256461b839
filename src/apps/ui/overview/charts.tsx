import type { VNode } from 'preact';
import type { Endings, Overview } from '../../../contract/api/dashboard.js';
import { ENDED_STATUSES } from '../../../contract/api/statuses.js';
import { withQuery } from '../lib/api.js';
import { humanize, bucketLabels, formatCost, formatCount, formatDuration, plural } from '../lib/format.js';
import type { Query } from '../lib/router.js';
import type { Tone } from '../parts/badge.js';
import { Chart, type Series } from '../parts/chart.js';
import { Card } from '../parts/page.js';
import { Ranking, type Ranked } from '../parts/ranking.js';
import { REASON_LABELS } from '../tasks/reasons.js';
import { ENDING_TONES } from '../tasks/timeline.js';

export function endedCount(endings: Endings): number {
  return ENDED_STATUSES.reduce((sum, status) => sum + endings[status], 0);
}

/** A cancelled task neither succeeded nor failed. Rounding down keeps "100%" for no failures at all. */
export function successRate(endings: Endings): string | undefined {
  const decided = endedCount(endings) - endings.cancelled;
  return decided > 0 ? `${Math.floor((100 * endings.completed) / decided)}%` : undefined;
}

export function failedCount({ failed, timed_out }: Endings): number {
  return failed + timed_out;
}

/** The list of just those tasks that one of the overview's figures counts. */
export function linkToTasks({ since }: Overview, filter: Query): string {
  return withQuery('/ui/tasks', { ended_since: since, internal: 'false', ...filter });
}

function rankAgent(overview: Overview, { agent, ...endings }: Overview['agents'][number]): Ranked {
  const rate = successRate(endings);
  return {
    label: agent ?? 'Commands and images',
    href: agent ? linkToTasks(overview, { agent }) : undefined,
    count: endedCount(endings),
    remark: [rate && `${rate} succeeded`, endings.cost_usd && formatCost(endings.cost_usd)].filter(Boolean).join(' · '),
  };
}

export function Charts({ overview }: { overview: Overview }): VNode {
  const { buckets, bucket_seconds, totals, agents, failures } = overview;
  const allFailures = failures.length > 0 && (
    <a href={linkToTasks(overview, { status: 'failed_or_timed_out' })}>{plural(failedCount(totals), 'failure')}</a>
  );
  const labels = bucketLabels(buckets, bucket_seconds);
  const series = (name: string, tone: Tone, field: Exclude<keyof (typeof buckets)[number], 'at'>): Series => ({
    name,
    tone,
    values: buckets.map((bucket) => bucket[field]),
  });
  const charts = [
    {
      name: 'Outcomes',
      kind: 'bars',
      series: ENDED_STATUSES.map((status) => series(humanize(status), ENDING_TONES[status], status)),
      format: formatCount,
      empty: 'No task ended in this period.',
    },
    {
      name: 'Cost',
      kind: 'bars',
      series: [series('As the agents report it', 'accent', 'cost_usd')],
      format: formatCost,
      unit: 0.01,
      empty: 'No agent reported a cost in this period.',
    },
    {
      name: 'Queue depth',
      kind: 'bars',
      series: [series('Most tasks waiting at once', 'busy', 'queue_depth')],
      format: formatCount,
      empty: 'No task had to wait in this period.',
    },
    {
      name: 'Time to start',
      kind: 'lines',
      series: [series('Median', 'accent', 'start_p50_seconds'), series('95th percentile', 'warn', 'start_p95_seconds')],
      format: formatDuration,
      unit: 0.05,
      largerUnits: [60, 3600],
      empty: 'No task started in this period.',
    },
  ] satisfies Omit<Parameters<typeof Chart>[0], 'labels'>[];
  return (
    <div class="panels">
      {charts.map((chart) => (
        <Card key={chart.name} title={chart.name}>
          <Chart {...chart} labels={labels} />
        </Card>
      ))}
      <Card title="Busiest agents">
        {agents.length === 0 && <small>No task ended in this period.</small>}
        <Ranking tone="accent" items={agents.map((agent) => rankAgent(overview, agent))} />
      </Card>
      <Card title="Why tasks failed" aside={allFailures}>
        {failures.length === 0 && <small>Nothing failed in this period.</small>}
        <Ranking
          tone="bad"
          items={failures.map(({ reason, count }) => ({
            label: REASON_LABELS[reason],
            count,
            href: linkToTasks(overview, { reason }),
          }))}
        />
      </Card>
    </div>
  );
}
