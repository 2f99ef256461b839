import type { VNode } from 'preact';
import type { Overview, OverviewRange } from '../../../contract/api/dashboard.js';
import type { TaskPage } from '../../../contract/api/record.js';
import { withQuery } from '../lib/api.js';
import { formatCost, formatCount, formatDuration, plural } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { useStore } from '../lib/store.js';
import { workload } from '../lib/workload.js';
import { Loaded, Page } from '../parts/page.js';
import { choiceOr, Tabs } from '../parts/tabs.js';
import { NewTaskLink, NoTasksYet, OpenQuestions, TaskTable } from '../tasks/task-table.js';
import { Charts, endedCount, failedCount, linkToTasks, successRate } from './charts.js';

const RANGES: Record<OverviewRange, string> = { '1h': 'Hour', '24h': 'Day', '7d': 'Week', '30d': 'Month' };

function Figure({
  label,
  value,
  remark,
  href,
}: {
  label: string;
  value: string;
  remark: string;
  href?: string;
}): VNode {
  const Tag = href ? 'a' : 'div';
  return (
    <Tag class="card figure" href={href}>
      <span>{label}</span>
      <b>{value}</b>
      <small>{remark}</small>
    </Tag>
  );
}

function Figures({ overview }: { overview: Overview }): VNode {
  const { totals } = overview;
  const now = useStore(workload);
  const { start_p50_seconds: p50, start_p95_seconds: p95, tokens_used: tokens } = totals;
  return (
    <div class="figures">
      <Figure
        label="Running now"
        value={formatCount(now && now.running - now.parked)}
        remark={`${formatCount(now?.queued)} queued${now?.needs_input ? `, ${now.needs_input} waiting for an answer` : ''}`}
        href="/ui/tasks?status=active"
      />
      <Figure
        label="Succeeded"
        value={successRate(totals) ?? '–'}
        remark={`${plural(endedCount(totals), 'task')} ended`}
      />
      <Figure
        label="Failed"
        value={formatCount(failedCount(totals))}
        remark={totals.timed_out > 0 ? `Including ${plural(totals.timed_out, 'time-out')}` : 'No time-outs'}
        href={linkToTasks(overview, { status: 'failed_or_timed_out' })}
      />
      <Figure
        label="Time to start"
        value={formatDuration(p50)}
        remark={p95 === null ? 'No task started' : `Median; 95% in ${formatDuration(p95).replaceAll(' ', '\u00a0')}`}
      />
      <Figure
        label="Cost"
        value={formatCost(totals.cost_usd)}
        remark={tokens === null ? 'None reported' : plural(tokens, 'token')}
      />
    </div>
  );
}

/** A poll's check fails whenever what it waits for has not happened, so these would distort the figures. */
function InternalTasks({ overview }: { overview: Overview }): VNode | null {
  const { internal } = overview;
  if (endedCount(internal) === 0) return null;
  return (
    <small>
      Counted apart: <a href={linkToTasks(overview, { internal: 'true' })}>{plural(endedCount(internal), 'task')}</a> of
      Longhaul's own, for summaries and triggers' checks
      {internal.cost_usd ? `, at a cost of ${formatCost(internal.cost_usd)}` : ''}.
    </small>
  );
}

export function OverviewPage(): VNode {
  const [query] = useQuery();
  const range = choiceOr(RANGES, query.range, '24h');
  const path = withQuery('/overview', { range, utc_offset_minutes: -new Date().getTimezoneOffset() });
  const overview = useResource<Overview>(path, ['tasks']);
  const latest = useResource<TaskPage>('/tasks?limit=5', ['tasks']).data?.tasks;
  const actions = (
    <>
      {latest?.length !== 0 && (
        <Tabs variant="segments" label="Period" param="range" current={range} choices={RANGES} />
      )}
      <NewTaskLink />
    </>
  );
  const show = (data: Overview): VNode => (
    <div class="stack" aria-busy={overview.stale}>
      <Figures overview={data} />
      <InternalTasks overview={data} />
      {latest && <TaskTable tasks={latest} />}
      <Charts overview={data} />
    </div>
  );
  return (
    <Page title="Overview" actions={actions}>
      <OpenQuestions />
      {latest?.length === 0 ? <NoTasksYet /> : <Loaded from={overview}>{show}</Loaded>}
    </Page>
  );
}
