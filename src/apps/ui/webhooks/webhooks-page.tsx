import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Webhook, WebhookList } from '../../../contract/api/webhooks.js';
import { useResource } from '../lib/resource.js';
import { hasRole } from '../lib/viewer.js';
import { Badge, Status } from '../parts/badge.js';
import { Icon } from '../parts/icon.js';
import { Empty, Loaded, Page } from '../parts/page.js';
import { Table, type Column } from '../parts/table.js';
import { WebhookDialog } from './webhook-form.js';
import { describeEvents, PLATFORMS } from './words.js';

export function WebhookStatus({ webhook }: { webhook: Webhook }): VNode {
  const { enabled, auto_disabled, warnings } = webhook;
  if (!auto_disabled) return <Status status={enabled ? 'enabled' : 'disabled'} warnings={warnings.length} />;
  return (
    <Badge tone="bad">
      <Icon name="warn" />
      Auto-disabled
    </Badge>
  );
}

const COLUMNS: Column<Webhook>[] = [
  {
    title: 'Webhook',
    variant: 'main',
    cell: (webhook) => (
      <>
        <a class="row-link clip" href={`/ui/webhooks/${webhook.webhook_id}`}>
          {webhook.name}
        </a>
        <small class="clip">{describeEvents(webhook)}</small>
      </>
    ),
  },
  { title: 'Status', cell: (webhook) => <WebhookStatus webhook={webhook} /> },
  { title: 'Format', variant: 'minor', cell: (webhook) => PLATFORMS[webhook.platform] },
  { title: 'Failures in a row', variant: 'number minor', cell: (webhook) => webhook.consecutive_failures },
];

export function WebhooksPage(): VNode {
  const list = useResource<WebhookList>('/webhooks', ['webhooks', 'registry']);
  const [adding, setAdding] = useState(false);
  const add = hasRole('admin') && (
    <button class="primary" onClick={() => setAdding(true)}>
      <Icon name="plus" />
      New webhook
    </button>
  );
  const show = ({ webhooks }: WebhookList): VNode =>
    webhooks.length > 0 ? (
      <Table label="Webhooks" rows={webhooks} keyOf={(webhook) => webhook.webhook_id} columns={COLUMNS} />
    ) : (
      <Empty icon="webhooks" title="No webhooks yet">
        <p>Choose “New webhook”, and paste the URL of a Slack or Discord webhook, or of your own receiver.</p>
      </Empty>
    );
  return (
    <Page title="Webhooks" lead="Hear when a task ends, a trigger fails, or an agent needs a person." actions={add}>
      <Loaded from={list}>{show}</Loaded>
      {adding && <WebhookDialog onClose={() => setAdding(false)} />}
    </Page>
  );
}
