import type { VNode } from 'preact';
import type { TriggerPage } from '../../../contract/api/triggers.js';
import { withQuery } from '../lib/api.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { hasRole } from '../lib/viewer.js';
import { Icon } from '../parts/icon.js';
import { Empty, Loaded, Page, Pager } from '../parts/page.js';
import { choiceOr, Tabs } from '../parts/tabs.js';
import { TRIGGER_TOPICS, TriggerTable } from './trigger-table.js';

const VIEWS = { active: 'Active', history: 'Finished' };
const LEAD =
  'A trigger sends a prompt later: after a delay, on a schedule, when a command succeeds or a URL is called.';

export function TriggersPage(): VNode {
  const [query] = useQuery();
  const status = choiceOr(VIEWS, query.status, 'active');
  const page = useResource<TriggerPage>(withQuery('/triggers', { status, cursor: query.cursor }), TRIGGER_TOPICS);
  const add = hasRole('submit') && (
    <a class="button primary" href="/ui/triggers/new">
      <Icon name="plus" />
      New trigger
    </a>
  );
  const nothing = (
    <Empty icon="triggers" title={status === 'active' ? 'Nothing is waiting to fire' : 'No trigger has finished yet'}>
      <p>
        Add one with “New trigger”. An agent can also arrange its own with <code>wake --in 30m "prompt"</code>.
      </p>
    </Empty>
  );
  return (
    <Page title="Triggers" lead={LEAD} actions={add}>
      <Tabs label="Triggers" param="status" current={status} choices={VIEWS} />
      <Loaded from={page}>
        {({ triggers, next_cursor }) => (
          <>
            {triggers.length > 0 ? <TriggerTable triggers={triggers} /> : nothing}
            <Pager next={next_cursor} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
