import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useLayoutEffect, useRef } from 'preact/hooks';
import type { Viewer } from '../../../contract/api/dashboard.js';
import { HistoryPage } from '../history/history-page.js';
import { SessionPage } from '../history/session-page.js';
import { apiKey } from '../lib/api.js';
import { connection, startLiveUpdates } from '../lib/live.js';
import { useResource } from '../lib/resource.js';
import { useAddress } from '../lib/router.js';
import { useStore } from '../lib/store.js';
import { hasRole, viewer } from '../lib/viewer.js';
import { useWorkloadFeed } from '../lib/workload.js';
import { OverviewPage } from '../overview/overview-page.js';
import { Callout, Empty, ErrorAlert, Loaded, Page, pageTitle } from '../parts/page.js';
import { Toasts } from '../parts/toasts.js';
import { isKind } from '../registry/kinds.js';
import { RegistryPage } from '../registry/registry-page.js';
import { NewTaskPage } from '../tasks/new-task-page.js';
import { PauseBanner } from '../tasks/queue-controls.js';
import { TaskPage } from '../tasks/task-page.js';
import { TasksPage } from '../tasks/tasks-page.js';
import { NewTriggerPage } from '../triggers/new-trigger-page.js';
import { TriggerPage } from '../triggers/trigger-page.js';
import { TriggersPage } from '../triggers/triggers-page.js';
import { WebhookPage } from '../webhooks/webhook-page.js';
import { WebhooksPage } from '../webhooks/webhooks-page.js';
import { Sidebar } from './sidebar.js';
import { SignIn } from './sign-in.js';

function ReadOnly(): VNode {
  return (
    <Page title="This key can only read">
      <Empty icon="secrets" title="Starting anything needs a key with the role submit">
        <p>Sign out, and sign in with such a key.</p>
      </Empty>
    </Page>
  );
}

function pageAt(section: string, id: string | undefined): VNode {
  if (id === 'new' && !isKind(section) && !hasRole('submit')) return <ReadOnly />;
  if (section === '') return <OverviewPage />;
  if (section === 'tasks') return id === 'new' ? <NewTaskPage /> : id ? <TaskPage id={id} /> : <TasksPage />;
  if (section === 'history') return id ? <SessionPage id={id} /> : <HistoryPage />;
  if (section === 'triggers')
    return id === 'new' ? <NewTriggerPage /> : id ? <TriggerPage id={id} /> : <TriggersPage />;
  if (section === 'webhooks') return id ? <WebhookPage id={id} /> : <WebhooksPage />;
  if (isKind(section)) return <RegistryPage kind={section} />;
  return (
    <Page title="Page not found">
      <Empty icon="search" title="There is nothing at this address">
        <a href="/ui">Go to the overview</a>
      </Empty>
    </Page>
  );
}

/** A page that breaks leaves the rest of the dashboard working. */
function GuardedPage({ section, id }: { section: string; id: string | undefined }): VNode {
  const [error] = useErrorBoundary((caught) => console.error(caught));
  return error ? (
    <ErrorAlert error={new Error(`This page could not be shown: ${String(error)}`)} />
  ) : (
    pageAt(section, id)
  );
}

function Frame(): VNode {
  const { pathname } = useAddress();
  const [section = '', id] = pathname.split('/').slice(2);
  const main = useRef<HTMLElement>(null);
  const firstPath = useRef<string | null>(pathname);
  const { data: workload, error } = useWorkloadFeed();
  const waiting = workload?.needs_input;
  // The stream stays open during a database outage, so failed reads count too.
  const outage = useStore(connection) === 'lost' ? 'Longhaul cannot be reached' : error?.message;
  const title = useStore(pageTitle);
  useEffect(() => {
    document.title = `${waiting ? `(${waiting}) ` : ''}${title ? `${title} · ` : ''}Longhaul`;
  }, [title, waiting]);
  // After navigation, scroll to the top and move the keyboard focus to the main content.
  useLayoutEffect(() => {
    if (pathname === firstPath.current) return;
    firstPath.current = null;
    scrollTo(0, 0);
    if (!main.current?.contains(document.activeElement)) main.current?.focus({ preventScroll: true });
  }, [pathname]);
  return (
    <div class="frame">
      <a class="skip button" href="#main">
        Skip to the content
      </a>
      <Sidebar section={section} />
      <main id="main" ref={main} tabindex={-1}>
        {outage && (
          <div role="alert">
            <Callout tone="warn" icon="warn" title={outage}>
              <p>What you see may be out of date. This page catches up by itself when the server is back.</p>
            </Callout>
          </div>
        )}
        <PauseBanner />
        <GuardedPage key={pathname} section={section} id={id} />
      </main>
      <Toasts />
    </div>
  );
}

function SignedIn(): VNode {
  useEffect(startLiveUpdates, []);
  const me = useResource<Viewer>('/me');
  viewer.set(me.data);
  return <Loaded from={me}>{() => <Frame />}</Loaded>;
}

export function App(): VNode {
  const key = useStore(apiKey);
  return key ? <SignedIn key={key} /> : <SignIn />;
}
