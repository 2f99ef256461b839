import type { VNode } from 'preact';
import type { TaskPage } from '../../../contract/api/record.js';
import type * as api from '../../../contract/api/sessions.js';
import { useResource } from '../lib/resource.js';
import { Badge } from '../parts/badge.js';
import { Checklist } from '../parts/chat.js';
import { Card, Empty } from '../parts/page.js';
import { Table, type Column } from '../parts/table.js';
import { Answer } from '../parts/text.js';
import { Time } from '../parts/time.js';
import { TaskTable } from '../tasks/task-table.js';
import { isVerbatim } from './kinds.js';
import { Paged, type TabProps } from './paged.js';

export function TasksTab({ session }: TabProps): VNode {
  const items = useResource<api.Checklist>(`/sessions/${session.session_id}/checklist`, ['sessions']).data?.items ?? [];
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
      <Paged path={`/sessions/${session.session_id}/tasks`}>{show}</Paged>
    </>
  );
}

export function NotesTab({ session }: TabProps): VNode {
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
            <Answer text={text} verbatim={isVerbatim(session)} />
          </li>
        ))}
      </ul>
    );
  return <Paged path={`/sessions/${session.session_id}/notes`}>{show}</Paged>;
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

export function CommitsTab({ session }: TabProps): VNode {
  const show = ({ commits }: api.CommitPage): VNode =>
    commits.length > 0 ? (
      <Table label="Commits" rows={commits} keyOf={({ sha, at }) => sha + at} columns={COMMIT_COLUMNS} />
    ) : (
      <Empty icon="commit" title="No commits">
        <p>
          {session.workspace
            ? 'The commits that its agent makes are listed here.'
            : 'Give a task a repository, and the commits that its agent makes are listed here.'}
        </p>
      </Empty>
    );
  return <Paged path={`/sessions/${session.session_id}/commits`}>{show}</Paged>;
}
