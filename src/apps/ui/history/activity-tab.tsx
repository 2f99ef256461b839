import type { VNode } from 'preact';
import type { Activity } from '../../../contract/api/sessions.js';
import { bucketLabels, formatCount, formatMoment } from '../lib/format.js';
import { linkWith } from '../lib/router.js';
import { Chart, type Series } from '../parts/chart.js';
import { Card, Empty } from '../parts/page.js';
import { Ranking } from '../parts/ranking.js';
import { atTurn } from './chat-tab.js';
import { KIND_LABELS } from './kinds.js';
import { Paged, type TabProps } from './paged.js';

function ActivityView({ buckets, bucket_seconds, tools, timeline }: Activity): VNode {
  if (timeline.length === 0) {
    return (
      <Empty icon="overview" title="No activity yet">
        <p>Messages, tool calls, notes and commits are charted here as the session's tasks end.</p>
      </Empty>
    );
  }
  const series: Series[] = [
    { name: 'Messages', tone: 'accent', values: buckets.map((bucket) => bucket.messages) },
    { name: 'Tool calls', tone: 'good', values: buckets.map((bucket) => bucket.tool_calls) },
  ];
  const labels = bucketLabels(buckets, bucket_seconds);
  return (
    <>
      <Card title="Over time">
        <Chart name="Activity" kind="bars" labels={labels} series={series} format={formatCount} empty="No messages." />
      </Card>
      {tools.length > 0 && (
        <Card title="Tools">
          <Ranking tone="good" items={tools.slice(0, 8).map(({ name, calls }) => ({ label: name, count: calls }))} />
        </Card>
      )}
      <Card title="Timeline">
        <ol class="timeline">
          {timeline.map(({ at, cursor, kind, tool, text }, index) => (
            <li key={index} class={kind === 'tool_call' ? 'good' : 'accent'}>
              <div class="row tight">
                <b class="grow clip">{tool ?? KIND_LABELS[kind]}</b>
                <small>{formatMoment(at)}</small>
              </div>
              <a class="clip muted" href={linkWith(atTurn(cursor))}>
                {text.trim() || '(empty)'}
              </a>
            </li>
          ))}
        </ol>
      </Card>
    </>
  );
}

export function ActivityTab({ session }: TabProps): VNode {
  return (
    <Paged path={`/sessions/${session.session_id}/activity`}>{(page: Activity) => <ActivityView {...page} />}</Paged>
  );
}
