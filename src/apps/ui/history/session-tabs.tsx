import type { ComponentChildren, VNode } from 'preact';
import type { TaskPage } from '../../../contract/api/record.js';
import type * as api from '../../../contract/api/sessions.js';
import { withQuery } from '../lib/api.js';
import { bucketLabels, formatClock, formatCount, formatMoment } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { linkWith, useQuery } from '../lib/router.js';
import { Badge } from '../parts/badge.js';
import { Chart, type Series } from '../parts/chart.js';
import { Checklist, Message, ToolUse } from '../parts/chat.js';
import { Card, Empty, Loaded, Pager } from '../parts/page.js';
import { Ranking } from '../parts/ranking.js';
import { Table, type Column } from '../parts/table.js';
import { Markdown } from '../parts/text.js';
import { Time } from '../parts/time.js';
import { TaskTable } from '../tasks/task-table.js';
import { KIND_LABELS } from './kinds.js';

interface TabProps {
  id: string;
}

/** One page of a session's sub-route, at the URL's cursor. */
function Paged<T extends { next_cursor: string | null }>(props: {
  path: string;
  children: (page: T) => ComponentChildren;
}): VNode {
  const [{ cursor }] = useQuery();
  const show = (page: T): VNode => (
    <>
      {props.children(page)}
      <Pager next={page.next_cursor} />
    </>
  );
  return <Loaded from={useResource<T>(withQuery(props.path, { cursor }), ['sessions', 'tasks'])}>{show}</Loaded>;
}

type Step = api.TranscriptEntry & { result?: api.TranscriptEntry };

/** Joins the pieces of long texts, and gives each tool call its result. */
function stepsOf(entries: api.TranscriptEntry[]): Step[] {
  const steps: Step[] = [];
  let last: Step | undefined;
  for (const entry of entries) {
    if (entry.continues && last) {
      last.text += entry.text;
      continue;
    }
    last = { ...entry };
    const isItsCall = (step: Step): boolean => step.kind === 'tool_call' && step.call_id === entry.call_id;
    const call = entry.kind === 'tool_result' && entry.call_id ? steps.findLast(isItsCall) : undefined;
    if (call && !call.result) call.result = last;
    else steps.push(last);
  }
  return steps;
}

function StepView({ step, startOpen }: { step: Step; startOpen: boolean }): VNode {
  const { kind, text, at, tool, result } = step;
  if (kind === 'user' || kind === 'assistant') return <Message role={kind} text={text} at={at} />;
  const outcome = kind === 'tool_call' ? result : step;
  const use = { input: kind === 'tool_call' ? text : undefined, output: outcome?.text, failed: outcome?.is_error };
  return <ToolUse name={tool ?? KIND_LABELS[kind]} startOpen={startOpen} {...use} />;
}

export function ChatTab({ id }: TabProps): VNode {
  const [{ cursor }] = useQuery();
  const show = ({ entries }: api.TranscriptPage): VNode =>
    entries.length === 0 ? (
      <Empty icon="chat" title="No messages yet">
        <p>
          Follow a task that is still running from <a href={linkWith({ tab: 'tasks' })}>its own page</a>.
        </p>
      </Empty>
    ) : (
      <div class="card chat">
        {cursor && (
          <p class="divider">
            <a href={linkWith({ cursor: undefined })}>Read from the beginning</a>
          </p>
        )}
        {stepsOf(entries).map((step) => (
          <StepView key={step.cursor} step={step} startOpen={step.cursor === cursor} />
        ))}
      </div>
    );
  return <Paged path={`/sessions/${id}/transcript`}>{show}</Paged>;
}

function ActivityView({ buckets, bucket_seconds, tools, timeline }: api.Activity): VNode {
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
                <small title={formatMoment(at)}>{formatClock(at)}</small>
              </div>
              <a class="clip muted" href={linkWith({ tab: 'chat', cursor })}>
                {text.trim() || '(empty)'}
              </a>
            </li>
          ))}
        </ol>
      </Card>
    </>
  );
}

export function ActivityTab({ id }: TabProps): VNode {
  return <Paged path={`/sessions/${id}/activity`}>{(page: api.Activity) => <ActivityView {...page} />}</Paged>;
}

export function TasksTab({ id }: TabProps): VNode {
  const items = useResource<api.Checklist>(`/sessions/${id}/checklist`, ['sessions']).data?.items ?? [];
  const show = ({ tasks }: TaskPage): VNode =>
    tasks.length > 0 ? (
      <TaskTable tasks={tasks} />
    ) : (
      <Empty icon="tasks" title="No tasks yet">
        <p>Resume this session to start one.</p>
      </Empty>
    );
  return (
    <>
      {items.length > 0 && (
        <Card title="The agent's checklist">
          <Checklist items={items} />
        </Card>
      )}
      <Paged path={`/sessions/${id}/tasks`}>{show}</Paged>
    </>
  );
}

export function NotesTab({ id }: TabProps): VNode {
  const show = ({ notes }: api.NotePage): VNode =>
    notes.length === 0 ? (
      <Empty icon="file" title="No notes">
        <p>
          Ask the agent to keep some with <code>note "text"</code>.
        </p>
      </Empty>
    ) : (
      <ul class="card list">
        {notes.map(({ at, text, low_confidence }, index) => (
          <li key={index}>
            <div class="row">
              <small>
                <Time at={at} />
              </small>
              {low_confidence && <Badge tone="warn">Low confidence</Badge>}
            </div>
            <Markdown text={text} />
          </li>
        ))}
      </ul>
    );
  return <Paged path={`/sessions/${id}/notes`}>{show}</Paged>;
}

const COMMIT_COLUMNS: Column<api.CommitPage['commits'][number]>[] = [
  {
    title: 'Subject',
    variant: 'main',
    cell: ({ subject, task_id }) =>
      task_id ? (
        <a class="row-link clip" href={`/ui/tasks/${task_id}?tab=changes`}>
          {subject || '(no subject)'}
        </a>
      ) : (
        <b class="clip">{subject}</b>
      ),
  },
  { title: 'Commit', cell: ({ sha }) => <code>{sha.slice(0, 7)}</code> },
  { title: 'When', variant: 'number minor', cell: ({ at }) => <Time at={at} /> },
];

export function CommitsTab({ id }: TabProps): VNode {
  const show = ({ commits }: api.CommitPage): VNode =>
    commits.length > 0 ? (
      <Table label="Commits" rows={commits} keyOf={({ sha, at }) => sha + at} columns={COMMIT_COLUMNS} />
    ) : (
      <Empty icon="commit" title="No commits">
        <p>Give a task a repository, and the commits that its agent makes are listed here.</p>
      </Empty>
    );
  return <Paged path={`/sessions/${id}/commits`}>{show}</Paged>;
}
