import type { DeliveryPage, Webhook, WebhookDelivery, WebhookList } from '../../../contract/api/webhooks.js';
import { describeDuration } from '../../../lib/durations.js';
import { CliError } from '../cli-error.js';
import { connect } from '../connect.js';
import { findWebhook } from '../ids.js';
import type { PageOptions } from '../options.js';
import {
  fieldTable,
  oneLine,
  print,
  printJson,
  printNextCursor,
  printWarnings,
  shortTime,
  table,
  type JsonOption,
} from '../output.js';

const PATH = '/api/v1/webhooks';

export interface WebhookOptions extends JsonOption {
  name?: string;
  url?: string;
  slug?: string;
  platform?: string;
  event?: string[];
  agent?: string[];
  idleThreshold?: number;
  enabled?: boolean;
  rotateSecret?: boolean;
}

function bodyOf({
  name,
  url,
  slug,
  platform,
  event,
  agent,
  idleThreshold,
  enabled,
  rotateSecret,
}: WebhookOptions): object {
  return {
    name,
    url,
    slug,
    platform,
    enabled,
    events: event,
    agent_filter: agent?.length === 1 ? agent[0] : agent,
    idle_threshold_seconds: idleThreshold && Math.round(idleThreshold),
    rotate_secret: rotateSecret,
  };
}

function statusOf({ enabled, auto_disabled, consecutive_failures: failures }: Webhook): string {
  if (!enabled) return auto_disabled ? 'off after failures' : 'off';
  return failures > 0 ? 'failing' : 'on';
}

function printWebhook(webhook: Webhook, { json }: JsonOption): void {
  if (json) return printJson(webhook);
  const fields = {
    Webhook: webhook.webhook_id,
    Name: webhook.name,
    Slug: webhook.slug,
    Status: statusOf(webhook),
    Platform: webhook.platform,
    URL: webhook.url,
    Events: webhook.low_confidence_only ? 'low_confidence' : webhook.events.join(', '),
    Agents: [webhook.agent_filter ?? []].flat().join(', ') || 'all',
    'Idle threshold': describeDuration(webhook.idle_threshold_seconds),
    'Signing secret': webhook.signing_secret && `${webhook.signing_secret} (not shown again)`,
  };
  print(fieldTable(fields));
  printWarnings(webhook.warnings);
}

function deliveryTable(all: WebhookDelivery[]): string {
  const rows = all.map(({ created_at, event_type, status, task_id, error, http_status }) => [
    shortTime(created_at),
    event_type,
    status,
    task_id ?? '-',
    oneLine(error ?? (http_status ? `HTTP ${http_status}` : '')),
  ]);
  return table([['CREATED', 'EVENT', 'STATUS', 'TASK', 'ANSWER'], ...rows]);
}

async function pathOf(id: string): Promise<string> {
  return `${PATH}/${(await findWebhook(connect(), id)).webhook_id}`;
}

export async function list({ json }: JsonOption): Promise<void> {
  const answer = await connect().transport.json<WebhookList>(PATH);
  if (json) return printJson(answer);
  if (answer.webhooks.length === 0) return print('No webhooks. Try: longhaul webhooks create NAME URL');
  const rows = answer.webhooks.map((webhook) => [
    webhook.webhook_id,
    webhook.slug ?? '-',
    statusOf(webhook),
    webhook.platform,
    oneLine(webhook.name),
  ]);
  print(table([['ID', 'SLUG', 'STATUS', 'PLATFORM', 'NAME'], ...rows]));
}

export async function show(id: string, options: JsonOption): Promise<void> {
  printWebhook(await findWebhook(connect(), id), options);
}

export async function create(options: WebhookOptions): Promise<void> {
  printWebhook(await connect().transport.json(PATH, { method: 'POST', body: bodyOf(options) }), options);
}

export async function update(id: string, options: WebhookOptions): Promise<void> {
  const body = bodyOf(options);
  if (Object.values(body).every((value) => value === undefined))
    throw new CliError('usage', 'Give a field to change, such as --url or --enabled.');
  printWebhook(await connect().transport.json(await pathOf(id), { method: 'PATCH', body }), options);
}

export async function test(id: string, { json }: JsonOption): Promise<void> {
  const delivery = await connect().transport.json<WebhookDelivery>(`${await pathOf(id)}/test`, { method: 'POST' });
  if (delivery.status !== 'delivered') process.exitCode = 1;
  return json ? printJson(delivery) : print(deliveryTable([delivery]));
}

export async function deliveries(id: string, { json, ...query }: JsonOption & PageOptions): Promise<void> {
  const page = await connect().transport.json<DeliveryPage>(`${await pathOf(id)}/deliveries`, { query });
  if (json) return printJson(page);
  print(page.deliveries.length > 0 ? deliveryTable(page.deliveries) : 'No deliveries.');
  printNextCursor(page.next_cursor);
}
