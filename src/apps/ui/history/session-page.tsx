import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { TaskPage } from '../../../contract/api/record.js';
import type { SessionDetail } from '../../../contract/api/sessions.js';
import { formatCost, formatCount, formatDuration } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { hasRole } from '../lib/viewer.js';
import { Copyable } from '../parts/action.js';
import { Badge } from '../parts/badge.js';
import { Callout, Card, Facts, Loaded, Page } from '../parts/page.js';
import { choiceOr, Tabs } from '../parts/tabs.js';
import { Time } from '../parts/time.js';
import { ActivityTab } from './activity-tab.js';
import { ChatTab } from './chat-tab.js';
import { Resume } from './resume.js';
import { SessionStatus } from './session-status.js';
import { CommitsTab, NotesTab, TasksTab } from './session-tabs.js';
import { SummaryError, SummaryTab } from './summary-tab.js';
import { SessionTags } from './tags.js';

const TABS = {
  summary: 'Summary',
  chat: 'Chat',
  activity: 'Activity',
  tasks: 'Tasks',
  notes: 'Notes',
  commits: 'Commits',
};
const VIEWS = {
  summary: SummaryTab,
  chat: ChatTab,
  activity: ActivityTab,
  tasks: TasksTab,
  notes: NotesTab,
  commits: CommitsTab,
};

function Waiting({ id }: { id: string }): VNode {
  const [task] = useResource<TaskPage>(`/tasks?session_id=${id}&needs_input=true`, ['tasks']).data?.tasks ?? [];
  return (
    <Callout tone="warn" icon="chat" title="The agent waits for a person">
      <p>{task && <a href={`/ui/tasks/${task.task_id}`}>See its question</a>}</p>
    </Callout>
  );
}

function SessionView({ session }: { session: SessionDetail }): VNode {
  const { session_id: id, summary } = session;
  const [query] = useQuery();
  const [firstTab] = useState<keyof typeof TABS>(summary.text ? 'summary' : 'chat');
  const tab = choiceOr(TABS, query.tab, firstTab);
  const View = VIEWS[tab];
  const lead = (
    <>
      <SessionStatus session={session} />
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
      actions={hasRole('submit') && session.agent_type !== null && <Resume session={session} />}
    >
      <div class="split">
        <div class="stack">
          {session.needs_input && <Waiting id={id} />}
          <SummaryError session={session} />
          <Tabs label="Session" param="tab" current={tab} choices={TABS} counts={{ tasks: session.task_count }} />
          <View session={session} />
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
