import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DeliveryPage, Webhook, WebhookDelivery } from '../../../contract/api/webhooks.js';
import { send, withQuery } from '../lib/api.js';
import { humanize } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { navigate, useQuery } from '../lib/router.js';
import { hasRole } from '../lib/viewer.js';
import { Action } from '../parts/action.js';
import { Status } from '../parts/badge.js';
import { Callout, Empty, Loaded, Page, Pager } from '../parts/page.js';
import { newSecret, ShownOnce } from '../parts/shown-once.js';
import { Table, type Column } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { toast } from '../parts/toasts.js';
import { Warnings } from '../triggers/warnings.js';
import { WebhookDialog } from './webhook-form.js';
import { WebhookStatus } from './webhooks-page.js';
import { describeEvents, PLATFORMS } from './words.js';

const DELETE = { title: 'Delete this webhook?', text: 'Its history goes with it.', yes: 'Delete the webhook' };

const ROTATE = {
  title: 'Make a new signing secret?',
  text: 'The old one stops working at once.',
  yes: 'Make a new one',
};

function SummaryCell({ delivery }: { delivery: WebhookDelivery }): VNode {
  const { trigger_id, task_id, summary, error, next_attempt_at } = delivery;
  const subject = trigger_id ? `triggers/${trigger_id}` : task_id && `tasks/${task_id}`;
  return (
    <>
      {subject ? (
        <a class="row-link clip" href={`/ui/${subject}`}>
          {summary}
        </a>
      ) : (
        <b class="clip">{summary}</b>
      )}
      {error && (
        <small class="wrapped">
          {error}
          {next_attempt_at && ' · next try '}
          {next_attempt_at && <Time at={next_attempt_at} />}
        </small>
      )}
    </>
  );
}

const COLUMNS: Column<WebhookDelivery>[] = [
  { title: 'Summary', variant: 'main', cell: (delivery) => <SummaryCell delivery={delivery} /> },
  { title: 'Status', cell: ({ status }) => <Status status={status} /> },
  { title: 'Event', variant: 'minor', cell: ({ event_type }) => humanize(event_type) },
  { title: 'Agent', variant: 'minor', cell: ({ agent_name }) => agent_name ?? '–' },
  { title: 'HTTP', variant: 'number minor', cell: ({ http_status }) => http_status ?? '–' },
  { title: 'When', variant: 'number minor', cell: ({ created_at }) => <Time at={created_at} /> },
];

function Deliveries({ id }: { id: string }): VNode {
  const [{ cursor }] = useQuery();
  const page = useResource<DeliveryPage>(withQuery(`/webhooks/${id}/deliveries`, { cursor }), ['webhooks']);
  const show = ({ deliveries, next_cursor }: DeliveryPage): VNode =>
    deliveries.length > 0 ? (
      <>
        <Table label="Deliveries" rows={deliveries} keyOf={(delivery) => delivery.delivery_id} columns={COLUMNS} />
        <Pager next={next_cursor} />
      </>
    ) : (
      <Empty icon="webhooks" title="Nothing sent yet">
        <p>Send a test to see that it arrives.</p>
      </Empty>
    );
  return <Loaded from={page}>{show}</Loaded>;
}

function Actions({ webhook }: { webhook: Webhook }): VNode {
  const path = `/webhooks/${webhook.webhook_id}`;
  const [editing, setEditing] = useState(false);
  const rotate = async (): Promise<void> => {
    const { signing_secret: text = '' } = await send<Webhook>('PATCH', path, { rotate_secret: true });
    newSecret.set({ id: webhook.webhook_id, text });
  };
  const test = async (): Promise<void> => {
    const { status, http_status, error } = await send<WebhookDelivery>('POST', `${path}/test`);
    if (status === 'delivered') toast(`The test arrived (HTTP ${http_status}).`);
    else toast(`The test failed: ${error}`, 'bad');
  };
  return (
    <>
      <Action variant="danger" confirm={DELETE} run={() => send('DELETE', path).then(() => navigate('/ui/webhooks'))}>
        Delete
      </Action>
      <Action run={() => send('PATCH', path, { enabled: !webhook.enabled })}>
        {webhook.enabled ? 'Disable' : 'Enable'}
      </Action>
      {webhook.platform === 'generic' && (
        <Action confirm={ROTATE} run={rotate}>
          New secret
        </Action>
      )}
      <button onClick={() => setEditing(true)}>Edit</button>
      <Action variant="primary" icon="webhooks" run={test}>
        Send a test
      </Action>
      {editing && <WebhookDialog webhook={webhook} onClose={() => setEditing(false)} />}
    </>
  );
}

function WebhookView({ webhook }: { webhook: Webhook }): VNode {
  const { webhook_id: id, name } = webhook;
  const lead = (
    <>
      <WebhookStatus webhook={webhook} />
      <span>
        {PLATFORMS[webhook.platform]} to <code>{webhook.url}</code>
      </span>
      <span>{describeEvents(webhook)}</span>
      {webhook.slug && <span>Slug: {webhook.slug}</span>}
    </>
  );
  return (
    <Page
      title={name}
      parent={['Webhooks', '/ui/webhooks']}
      lead={lead}
      actions={hasRole('admin') && <Actions webhook={webhook} />}
    >
      <ShownOnce
        id={id}
        name="signing secret"
        use="Your receiver checks each delivery with it, as Standard Webhooks says."
      />
      {webhook.auto_disabled && (
        <Callout tone="bad" icon="warn" title="Turned off after too many failures in a row">
          <p>Nothing is sent now. Fix the receiver or the URL, send a test, and then enable it.</p>
        </Callout>
      )}
      <Warnings title="The filter names an agent that does not exist" lines={webhook.warnings} />
      <h2>Deliveries</h2>
      <Deliveries id={id} />
    </Page>
  );
}

export function WebhookPage({ id }: { id: string }): VNode {
  const webhook = useResource<Webhook>(`/webhooks/${id}`, ['webhooks', 'registry']);
  return <Loaded from={webhook}>{(data) => <WebhookView webhook={data} />}</Loaded>;
}
