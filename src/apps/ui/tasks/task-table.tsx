import type { VNode } from 'preact';
import type { TaskRecord } from '../../../contract/api/record.js';
import { isEnded } from '../../../contract/api/statuses.js';
import { formatCost, formatDuration } from '../lib/format.js';
import { useStore } from '../lib/store.js';
import { hasRole } from '../lib/viewer.js';
import { workload } from '../lib/workload.js';
import { Status } from '../parts/badge.js';
import { Icon } from '../parts/icon.js';
import { Callout, Empty } from '../parts/page.js';
import { Table, type Column } from '../parts/table.js';
import { Elapsed, Time } from '../parts/time.js';
import { REASON_LABELS } from './reasons.js';
import { TagBadges } from './tags.js';

export function TaskStatus({ task }: { task: TaskRecord }): VNode {
  return <Status status={task.needs_input ? 'needs_input' : task.status} warnings={task.warnings.length} />;
}

export function TaskDuration({ task }: { task: TaskRecord }): VNode {
  const { status, started_at, duration_seconds } = task;
  return started_at && !isEnded(status) ? <Elapsed since={started_at} /> : <>{formatDuration(duration_seconds)}</>;
}

function NameCell({ task }: { task: TaskRecord }): VNode {
  const failure = ['failed', 'timed_out'].includes(task.status) && task.reason ? REASON_LABELS[task.reason] : undefined;
  const remark = failure ?? task.question?.text ?? task.message ?? task.warnings[0];
  return (
    <>
      <div class="row tight">
        <a class="row-link clip" href={`/ui/tasks/${task.task_id}`} dir="auto">
          {task.name}
        </a>
        <TagBadges tags={task.tags} />
      </div>
      {remark && <small class="clip">{remark.slice(0, 200)}</small>}
    </>
  );
}

const COLUMNS: Column<TaskRecord>[] = [
  { title: 'Task', variant: 'main', cell: (task) => <NameCell task={task} /> },
  { title: 'Status', cell: (task) => <TaskStatus task={task} /> },
  { title: 'Agent', variant: 'minor', cell: (task) => task.agent ?? '–' },
  { title: 'Duration', variant: 'number minor', cell: (task) => <TaskDuration task={task} /> },
  { title: 'Cost', variant: 'number minor', cell: (task) => formatCost(task.cost_usd) },
  { title: 'Submitted', variant: 'number minor', cell: (task) => <Time at={task.created_at} /> },
];

export function TaskTable({ tasks }: { tasks: TaskRecord[] }): VNode {
  return <Table label="Tasks" rows={tasks} keyOf={(task) => task.task_id} columns={COLUMNS} />;
}

export function NewTaskLink(): VNode | null {
  if (!hasRole('submit')) return null;
  return (
    <a class="button primary" href="/ui/tasks/new" aria-keyshortcuts="n">
      <Icon name="plus" />
      New task
    </a>
  );
}

export function NoTasksYet(): VNode {
  return (
    <Empty icon="tasks" title="No tasks yet">
      <p>
        Start one here, or run <code>longhaul run "echo hello"</code> in a terminal. It will show up as it happens.
      </p>
      <NewTaskLink />
    </Empty>
  );
}

/** The agents that wait for a person, wherever they are in the list. */
export function OpenQuestions(): VNode | null {
  const { needs_input: count = 0, questions = [] } = useStore(workload) ?? {};
  if (count === 0) return null;
  return (
    <Callout
      tone="warn"
      icon="chat"
      title={count === 1 ? 'An agent needs an answer' : `${count} agents need an answer`}
    >
      {questions.map(({ task_id, name, text }) => (
        <p key={task_id} class="clip open-question">
          <a href={`/ui/tasks/${task_id}`}>{name}</a>: {text}
        </p>
      ))}
      {count > questions.length && <a href="/ui/tasks?status=needs_input">See all {count}</a>}
    </Callout>
  );
}
