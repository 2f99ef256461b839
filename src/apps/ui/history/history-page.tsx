import type { VNode } from 'preact';
import type { SessionPage, Snippet } from '../../../contract/api/sessions.js';
import { withQuery } from '../lib/api.js';
import { formatDuration, plural } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { useQuery, type Query } from '../lib/router.js';
import { Badge } from '../parts/badge.js';
import { Empty, Loaded, Page, Pager } from '../parts/page.js';
import { Time } from '../parts/time.js';
import { NewTaskLink } from '../tasks/task-table.js';
import { atTurn } from './chat-tab.js';
import { Filters, searchPath } from './filters.js';
import { KIND_LABELS } from './kinds.js';
import { SessionStatus } from './session-status.js';
import { TagBadge } from './tags.js';

/** Where on the session's page the snippet's text is. */
function placeOf({ kind, cursor }: Snippet): Query {
  if (kind === 'note' || kind === 'commit') return { tab: `${kind}s` };
  if (kind === 'summary') return { tab: 'summary' };
  return cursor === null ? {} : atTurn(cursor);
}

function SnippetLink({ page, snippet }: { page: string; snippet: Snippet }): VNode {
  const { kind, parts } = snippet;
  return (
    <a class="snippet" href={withQuery(page, placeOf(snippet))}>
      <small>{KIND_LABELS[kind]}</small>
      <span class="grow">
        {parts.map(({ text, match }, index) => (match ? <mark key={index}>{text}</mark> : text))}
      </span>
    </a>
  );
}

function SessionItem({ session }: { session: SessionPage['sessions'][number] }): VNode {
  const page = `/ui/history/${session.session_id}`;
  const { agent, workspace, message_count: messages, duration_seconds: seconds } = session;
  const facts = [agent, messages > 0 && plural(messages, 'message'), seconds > 0 && formatDuration(seconds), workspace];
  return (
    <li>
      <div class="row tight">
        <div class="grow">
          <div class="row">
            <a class="row-link clip" href={page} dir="auto">
              {session.name}
            </a>
            {session.tags.map((tag) => (
              <TagBadge key={tag.name} tag={tag} />
            ))}
          </div>
          <small class="session-facts">
            <Time at={session.last_active_at} /> · {facts.filter(Boolean).join(' · ')}
          </small>
        </div>
        {session.status ? <SessionStatus session={session} /> : <Badge>Imported</Badge>}
      </div>
      {session.snippets.map((snippet, index) => (
        <SnippetLink key={index} page={page} snippet={snippet} />
      ))}
    </li>
  );
}

export function HistoryPage(): VNode {
  const path = searchPath(useQuery()[0]);
  const found = useResource<SessionPage>(path, ['sessions', 'tasks']);
  const nothing =
    path === '/sessions' ? (
      <Empty icon="history" title="No sessions yet">
        <p>
          Every task begins one. <code>longhaul import</code> adds your own Claude Code and Gemini history.
        </p>
        <NewTaskLink />
      </Empty>
    ) : (
      <Empty icon="search" title="No session matches">
        <p>
          Search covers conversations, summaries, workspaces and ids. Try fewer words, or{' '}
          <a href="/ui/history">clear the filters</a>.
        </p>
      </Empty>
    );
  const show = ({ sessions, next_cursor }: SessionPage): VNode => (
    <>
      {sessions.length === 0 && nothing}
      {sessions.length > 0 && (
        <ul class="card list" aria-label="Sessions" aria-busy={found.stale}>
          {sessions.map((session) => (
            <SessionItem key={session.session_id} session={session} />
          ))}
        </ul>
      )}
      <Pager next={next_cursor} />
    </>
  );
  return (
    <Page title="History">
      <Filters />
      <Loaded from={found}>{show}</Loaded>
    </Page>
  );
}
