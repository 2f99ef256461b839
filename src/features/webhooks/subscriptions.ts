import { randomBytes, randomUUID } from 'node:crypto';
import { ApiError, invalid } from '../../contract/api/errors.js';
import { validate } from '../../contract/api/validation.js';
import {
  WEBHOOK_EVENTS,
  WEBHOOK_LIMITS,
  webhookChangeSchema,
  webhookRequestSchema,
  WEBHOOKS_TOPIC,
  type Webhook,
  type WebhookChange,
} from '../../contract/api/webhooks.js';
import { lock, notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { WebhookRow } from '../../platform/db/tables/webhooks.js';
import { maskUrl, webhookUrlIssues } from '../../platform/http/url-rules.js';
import type { Deps } from '../deps.js';
import { deleteDeliveriesOfWebhook, dropQueuedDeliveries } from './delivery-store.js';
import {
  deleteWebhookRow,
  findAllWebhooks,
  insertWebhook,
  requireWebhook,
  saveWebhookSettings,
  type WebhookSettings,
} from './subscription-store.js';

function toWebhook(row: WebhookRow, signing_secret?: string): Webhook {
  const { sealed_url: _url, sealed_secret: _secret, masked_url: url, created_at, ...shown } = row;
  return { ...shown, url, signing_secret, created_at: created_at.toISOString() };
}

export async function readWebhook(db: Db, id: string): Promise<Webhook> {
  return toWebhook(await requireWebhook(db, id));
}

export async function listWebhooks(db: Db): Promise<Webhook[]> {
  return (await findAllWebhooks(db)).map((row) => toWebhook(row));
}

function newSecret(): string {
  return `whsec_${randomBytes(32).toString('base64')}`;
}

function urlColumns(
  { settings, keyring }: Deps<'keyring' | 'settings'>,
  id: string,
  url: string,
): Pick<WebhookRow, 'sealed_url' | 'masked_url'> {
  const issues = webhookUrlIssues(settings, 'url', url);
  if (url === maskUrl(url)) issues.push('url: is a masked URL; give the whole one');
  if (issues.length > 0) throw invalid('webhook', issues);
  return { sealed_url: keyring.seal(url, { kind: 'webhookUrl', id }), masked_url: maskUrl(url) };
}

function filterColumn(filter: WebhookChange['agent_filter']): string | null {
  return filter?.length ? JSON.stringify(filter) : null;
}

export async function createWebhook(deps: Deps<'db' | 'keyring' | 'settings'>, body: unknown): Promise<Webhook> {
  const request = validate(webhookRequestSchema, body, 'webhook');
  const [id, secret] = [randomUUID(), newSecret()];
  const values = {
    webhook_id: id,
    name: request.name,
    platform: request.platform ?? 'generic',
    ...urlColumns(deps, id, request.url),
    sealed_secret: deps.keyring.seal(secret, { kind: 'webhookSecret', id }),
    events: JSON.stringify([...new Set(request.events ?? WEBHOOK_EVENTS)]),
    agent_filter: filterColumn(request.agent_filter),
    enabled: request.enabled ?? true,
    idle_threshold_seconds: request.idle_threshold_seconds ?? 300,
    low_confidence_only: request.low_confidence_only ?? false,
  };
  return deps.db.transaction().execute(async (transaction) => {
    await lock(transaction, 'webhooks');
    const others = await findAllWebhooks(transaction);
    if (others.length >= WEBHOOK_LIMITS.webhooks)
      throw new ApiError(
        'limit_reached',
        `There are ${WEBHOOK_LIMITS.webhooks} webhooks, which is the limit; delete one first.`,
      );
    await notify(transaction, WEBHOOKS_TOPIC);
    return toWebhook(await insertWebhook(transaction, values), secret);
  });
}

/** Changes the fields that are given, and no others. */
export async function changeWebhook(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  id: string,
  body: unknown,
): Promise<Webhook> {
  const { url, events, agent_filter, rotate_secret, ...plain } = validate(webhookChangeSchema, body, 'webhook');
  const secret = rotate_secret ? newSecret() : undefined;
  return deps.db.transaction().execute(async (transaction) => {
    await lock(transaction, 'webhooks');
    const { webhook_id, masked_url, enabled } = await requireWebhook(transaction, id);
    const values: WebhookSettings = {
      ...plain,
      ...(url && url !== masked_url && { ...urlColumns(deps, webhook_id, url), consecutive_failures: 0 }),
      ...(events && { events: JSON.stringify([...new Set(events)]) }),
      ...(agent_filter !== undefined && { agent_filter: filterColumn(agent_filter) }),
      ...(secret && { sealed_secret: deps.keyring.seal(secret, { kind: 'webhookSecret', id: webhook_id }) }),
      ...(plain.enabled && { auto_disabled: false }),
      ...(plain.enabled && !enabled && { consecutive_failures: 0 }),
    };
    const row = await saveWebhookSettings(transaction, webhook_id, values);
    if (!row.enabled) await dropQueuedDeliveries(transaction, webhook_id);
    await notify(transaction, WEBHOOKS_TOPIC);
    return toWebhook(row, secret);
  });
}

export async function deleteWebhook(db: Db, id: string): Promise<void> {
  await db.transaction().execute(async (transaction) => {
    await lock(transaction, 'webhooks');
    const { webhook_id } = await requireWebhook(transaction, id);
    await deleteWebhookRow(transaction, webhook_id);
    await deleteDeliveriesOfWebhook(transaction, webhook_id);
    await notify(transaction, WEBHOOKS_TOPIC);
  });
}
