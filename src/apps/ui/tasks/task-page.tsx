import type { VNode } from 'preact';
import type { FileInfo } from '../../../contract/api/file-schemas.js';
import type { TaskRecord } from '../../../contract/api/record.js';
import { isEnded } from '../../../contract/api/statuses.js';
import type { TaskInputSummary } from '../../../contract/api/task-inputs.js';
import { send, withQuery } from '../lib/api.js';
import { formatCost, formatCount } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { navigate, useQuery } from '../lib/router.js';
import { hasRole } from '../lib/viewer.js';
import { Action, Copyable } from '../parts/action.js';
import { Checklist } from '../parts/chat.js';
import { Icon } from '../parts/icon.js';
import { Card, Facts, Loaded, Page } from '../parts/page.js';
import { choiceOr, Tabs } from '../parts/tabs.js';
import { Time } from '../parts/time.js';
import { Checks } from './checks.js';
import { Conversation } from './conversation.js';
import { DetailsView } from './details-view.js';
import { DiffView } from './diff-view.js';
import { FilesView } from './files-view.js';
import { InputFiles } from './input-files.js';
import { LogView } from './log-view.js';
import { describeCanceller } from './reasons.js';
import { TaskDuration, TaskStatus } from './task-table.js';
import { Timeline } from './timeline.js';
import { Timings } from './timings.js';
import { useTurns } from './turns.js';
import { Outcome, Warnings } from './outcome.js';
import { WorkspaceCard } from './workspace-card.js';

const TABS = { conversation: 'Conversation', logs: 'Logs', files: 'Files', changes: 'Changes', details: 'Details' };
const CANCEL = {
  title: 'Cancel this task?',
  text: 'The agent is stopped. Its log and what it has done so far are kept.',
  yes: 'Cancel the task',
};

function Actions({ task }: { task: TaskRecord }): VNode {
  const path = `/tasks/${task.task_id}`;
  const rerun = async (): Promise<void> =>
    navigate(`/ui/tasks/${(await send<TaskRecord>('POST', `${path}/rerun`)).task_id}`);
  return (
    <>
      {task.temporal_url && (
        <a class="button" href={task.temporal_url} target="_blank" rel="noreferrer">
          Open in Temporal
          <Icon name="external" />
        </a>
      )}
      {hasRole('submit') &&
        (isEnded(task.status) ? (
          <Action key="rerun" icon="again" run={rerun}>
            Run again
          </Action>
        ) : (
          <Action
            key="cancel"
            icon="stopped"
            variant="danger"
            confirm={CANCEL}
            run={() => send('POST', `${path}/cancel`)}
          >
            Cancel
          </Action>
        ))}
    </>
  );
}

function About({ task }: { task: TaskRecord }): VNode {
  const tags = task.tags.map((tag) => (
    <a key={tag} class="badge plain" href={withQuery('/ui/tasks', { tag })}>
      <span class="clip">{tag}</span>
    </a>
  ));
  const facts = {
    Duration: task.started_at && <TaskDuration task={task} />,
    Model: task.model,
    Tokens: task.tokens_used !== null && formatCount(task.tokens_used),
    Cost: task.cost_usd !== null && formatCost(task.cost_usd),
    'Exit code': task.exit_code,
    Priority: task.priority,
    'Submitted by': task.created_by ?? 'a Temporal client',
    'Cancelled by': describeCanceller(task),
    Tags: tags.length > 0 && <span class="row end">{tags}</span>,
    Session: task.session_id && <a href={`/ui/history/${task.session_id}`}>Open or resume</a>,
  };
  return (
    <Card title="About">
      <Facts facts={facts} />
      <Copyable text={task.task_id} label="task's id" />
    </Card>
  );
}

function TaskView({ task }: { task: TaskRecord }): VNode {
  const { task_id: id } = task;
  const isProse = task.agent_type !== 'shell' && task.agent_type !== 'custom';
  const [query] = useQuery();
  const tab = choiceOr(TABS, query.tab, isProse ? 'conversation' : 'logs');
  const { turns, loaded, error } = useTurns(id);
  const files = useResource<{ files: FileInfo[] }>(`/tasks/${id}/files`, [`task:${id}`]);
  const inputs = useResource<TaskInputSummary>(`/tasks/${id}/inputs`).data;
  const lead = (
    <>
      <TaskStatus task={task} />
      {task.agent && <span>{`${task.agent} v${task.agent_version}`}</span>}
      <span>
        Submitted <Time at={task.created_at} />
      </span>
    </>
  );
  return (
    <Page
      title={task.name}
      tabTitle={task.needs_input ? `Needs input · ${task.name}` : undefined}
      parent={['Tasks', '/ui/tasks']}
      lead={lead}
      actions={<Actions task={task} />}
    >
      <div class="split">
        <div class="stack">
          <div aria-live="polite" class="announced">
            <Outcome task={task} turns={turns} isProse={isProse} />
          </div>
          <Warnings task={task} />
          <Checks checks={turns.checks} />
          <Tabs label="Task" param="tab" current={tab} choices={TABS} counts={{ files: files.data?.files.length }} />
          {tab === 'conversation' && (
            <Loaded from={{ data: loaded ? turns.list : undefined, error }}>
              {(list) => <Conversation task={task} turns={list} isCut={turns.isCut} takesMessages={isProse} />}
            </Loaded>
          )}
          {tab === 'logs' && <LogView task={task} />}
          {tab === 'files' && <Loaded from={files}>{(data) => <FilesView id={id} files={data.files} />}</Loaded>}
          {tab === 'changes' && <DiffView task={task} />}
          {tab === 'details' && <DetailsView task={task} />}
        </div>
        <div class="stack">
          <Card title="Timeline">
            <Timeline task={task} />
          </Card>
          <Timings task={task} />
          {turns.checklist.length > 0 && (
            <Card title="Checklist">
              <Checklist items={turns.checklist} />
            </Card>
          )}
          <WorkspaceCard task={task} inputs={inputs} />
          <InputFiles files={inputs?.files ?? []} />
          <About task={task} />
        </div>
      </div>
    </Page>
  );
}

export function TaskPage({ id }: { id: string }): VNode {
  // A hidden tab keeps reading the record, so that its title can say that the agent needs an answer.
  const record = useResource<TaskRecord>(`/tasks/${id}`, [`task:${id.toLowerCase()}`, 'hidden']);
  return <Loaded from={record}>{(task) => <TaskView task={task} />}</Loaded>;
}
