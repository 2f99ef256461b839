import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SessionDetail } from '../../../contract/api/sessions.js';
import { formatCost, formatCount, formatDuration } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { hasRole } from '../lib/viewer.js';
import { Copyable } from '../parts/action.js';
import { Badge, Status } from '../parts/badge.js';
import { Dialog } from '../parts/dialog.js';
import { Field, Form } from '../parts/form.js';
import { Icon } from '../parts/icon.js';
import { Card, Facts, Loaded, Page } from '../parts/page.js';
import { choiceOr, Tabs } from '../parts/tabs.js';
import { Time } from '../parts/time.js';
import { startTask } from '../tasks/new-task-page.js';
import { ActivityTab, ChatTab, CommitsTab, NotesTab, TasksTab } from './session-tabs.js';
import { SummaryTab } from './summary-tab.js';
import { SessionTags } from './tags.js';

const TABS = {
  summary: 'Summary',
  chat: 'Chat',
  activity: 'Activity',
  tasks: 'Tasks',
  notes: 'Notes',
  commits: 'Commits',
};
const VIEWS = { chat: ChatTab, activity: ActivityTab, tasks: TasksTab, notes: NotesTab, commits: CommitsTab };

function Resume({ id }: { id: string }): VNode {
  const [open, setOpen] = useState(false);
  const hint = 'The agent goes on with this conversation, its files and its uncommitted work.';
  return (
    <>
      <a class="button" href={`/ui/triggers/new?session_id=${id}`}>
        <Icon name="triggers" />
        Wake later
      </a>
      <button class="primary" onClick={() => setOpen(true)}>
        <Icon name="chat" />
        Resume
      </button>
      {open && (
        <Dialog title="Resume this session" onClose={() => setOpen(false)}>
          <Form submit="Send" onSubmit={({ instructions }) => startTask({ session_id: id, instructions, force: true })}>
            <Field label="Prompt" name="instructions" rows={5} required hint={hint} />
          </Form>
        </Dialog>
      )}
    </>
  );
}

function SessionView({ session }: { session: SessionDetail }): VNode {
  const { session_id: id, summary } = session;
  const [query] = useQuery();
  const [firstTab] = useState<keyof typeof TABS>(summary.text ? 'summary' : 'chat');
  const tab = choiceOr(TABS, query.tab, firstTab);
  const View = tab === 'summary' ? undefined : VIEWS[tab];
  const lead = (
    <>
      {session.status && <Status status={session.status} warnings={session.warning_count} />}
      {session.source === 'import' && <Badge>Imported</Badge>}
      {session.agent && <span>{session.agent}</span>}
      <span>
        Last active <Time at={session.last_active_at} />
      </span>
    </>
  );
  const facts = {
    Started: <Time at={session.started_at} />,
    Duration: formatDuration(session.duration_seconds),
    Messages: formatCount(session.message_count),
    Tokens: session.tokens_used !== null && formatCount(session.tokens_used),
    Cost: session.cost_usd !== null && formatCost(session.cost_usd),
    Workspace: session.workspace,
  };
  return (
    <Page
      title={session.name}
      parent={['History', '/ui/history']}
      lead={lead}
      actions={hasRole('submit') && <Resume id={id} />}
    >
      <div class="split">
        <div class="stack">
          <Tabs label="Session" param="tab" current={tab} choices={TABS} counts={{ tasks: session.task_count }} />
          {View ? <View id={id} /> : <SummaryTab id={id} summary={summary} />}
        </div>
        <div class="stack">
          <Card title="About">
            <Facts facts={facts} />
            <Copyable text={id} label="session's id" />
          </Card>
          <SessionTags id={id} tags={session.tags} />
        </div>
      </div>
    </Page>
  );
}

export function SessionPage({ id }: { id: string }): VNode {
  const session = useResource<SessionDetail>(`/sessions/${id}`, ['sessions', 'tasks']);
  return <Loaded from={session}>{(data) => <SessionView session={data} />}</Loaded>;
}
