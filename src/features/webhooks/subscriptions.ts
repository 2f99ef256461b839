import { randomBytes, randomUUID } from 'node:crypto';
import { requireMatch } from '../../contract/api/entity-tags.js';
import { ApiError, invalid } from '../../contract/api/errors.js';
import { validate } from '../../contract/api/validation.js';
import {
  WEBHOOK_DEFAULTS,
  WEBHOOK_LIMITS,
  webhookChangeSchema,
  webhookRequestSchema,
  WEBHOOKS_TOPIC,
  type Webhook,
  type WebhookChange,
  type WebhookRequest,
} from '../../contract/api/webhooks.js';
import { lock, notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { WebhookRow } from '../../platform/db/tables/webhooks.js';
import { maskUrl, webhookUrlIssues } from '../../platform/http/url-rules.js';
import type { Deps } from '../deps.js';
import { deleteDeliveriesOfWebhook, dropQueuedDeliveries } from './delivery-store.js';
import { entityTagOf, presentWebhook } from './records.js';
import {
  deleteWebhookRow,
  findAllWebhooks,
  findWebhook,
  insertWebhook,
  requireWebhook,
  saveWebhookSettings,
  WEBHOOKS_LOCK,
  type WebhookSettings,
} from './subscription-store.js';

type WebhookDeps = Deps<'db' | 'keyring' | 'settings'>;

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

function assertSlugIsFree(slug: string | null | undefined, others: WebhookRow[]): void {
  const holder = slug && others.find((other) => other.slug === slug);
  if (!holder) return;
  const message = `The webhook '${holder.name}' already has the slug '${slug}'; choose another.`;
  throw new ApiError('name_taken', message, { validationErrors: ['slug: belongs to another webhook'] });
}

// These three need a transaction that holds `WEBHOOKS_LOCK`.

export async function addWebhook(
  deps: WebhookDeps,
  request: WebhookRequest,
  id: string = randomUUID(),
): Promise<Webhook> {
  const { db, keyring } = deps;
  const { url, events, agent_filter, ...plain } = { ...WEBHOOK_DEFAULTS, ...request };
  const secret = newSecret();
  const values = {
    ...plain,
    webhook_id: id,
    ...urlColumns(deps, id, url),
    sealed_secret: keyring.seal(secret, { kind: 'webhookSecret', id }),
    events: JSON.stringify([...new Set(events)]),
    agent_filter: filterColumn(agent_filter),
  };
  const others = await findAllWebhooks(db);
  if (others.length >= WEBHOOK_LIMITS.webhooks)
    throw new ApiError(
      'limit_reached',
      `There are ${WEBHOOK_LIMITS.webhooks} webhooks, which is the limit; delete one first.`,
    );
  assertSlugIsFree(request.slug, others);
  await notify(db, WEBHOOKS_TOPIC);
  return presentWebhook(db, await insertWebhook(db, values), secret);
}

/** Changes the fields that are given, and no others. */
export async function applyChange(deps: WebhookDeps, current: WebhookRow, change: WebhookChange): Promise<Webhook> {
  const { db, keyring } = deps;
  const { webhook_id, masked_url, enabled } = current;
  const { url, events, agent_filter, rotate_secret, ...plain } = change;
  if (plain.slug && plain.slug !== current.slug) assertSlugIsFree(plain.slug, await findAllWebhooks(db));
  const secret = rotate_secret ? newSecret() : undefined;
  const values: WebhookSettings = {
    ...plain,
    ...(url && url !== masked_url && { ...urlColumns(deps, webhook_id, url), consecutive_failures: 0 }),
    ...(events && { events: JSON.stringify([...new Set(events)]) }),
    ...(agent_filter !== undefined && { agent_filter: filterColumn(agent_filter) }),
    ...(secret && { sealed_secret: keyring.seal(secret, { kind: 'webhookSecret', id: webhook_id }) }),
    ...(plain.enabled !== undefined && { auto_disabled: false }),
    ...(plain.enabled && !enabled && { consecutive_failures: 0 }),
  };
  const row = await saveWebhookSettings(db, webhook_id, values);
  if (!row.enabled) await dropQueuedDeliveries(db, webhook_id);
  await notify(db, WEBHOOKS_TOPIC);
  return presentWebhook(db, row, secret);
}

export async function removeWebhook(transaction: Db, { webhook_id }: WebhookRow): Promise<void> {
  await deleteWebhookRow(transaction, webhook_id);
  await deleteDeliveriesOfWebhook(transaction, webhook_id);
  await notify(transaction, WEBHOOKS_TOPIC);
}

// The requests of the API.

function withLock<T>(db: Db, work: (transaction: Db) => Promise<T>): Promise<T> {
  return db.transaction().execute(async (transaction) => {
    await lock(transaction, WEBHOOKS_LOCK);
    return work(transaction);
  });
}

async function requireUnchanged(transaction: Db, id: string, ifMatch: string | undefined): Promise<WebhookRow> {
  const found = await findWebhook(transaction, id);
  requireMatch(ifMatch, found && entityTagOf(found), 'the webhook');
  return found ?? requireWebhook(transaction, id);
}

/** Creating the same id twice returns the first webhook, with its secret, since the first answer may have been lost. */
export function createWebhook(deps: WebhookDeps, body: unknown, id: string = randomUUID()): Promise<Webhook> {
  const request = validate(webhookRequestSchema, body, 'webhook');
  return withLock(deps.db, async (db) => {
    const existing = await findWebhook(db, id);
    if (!existing) return addWebhook({ ...deps, db }, request, id);
    return presentWebhook(db, existing, deps.keyring.open(existing.sealed_secret, { kind: 'webhookSecret', id }));
  });
}

export function changeWebhook(deps: WebhookDeps, id: string, body: unknown, ifMatch?: string): Promise<Webhook> {
  const change = validate(webhookChangeSchema, body, 'webhook');
  return withLock(deps.db, async (db) => applyChange({ ...deps, db }, await requireUnchanged(db, id, ifMatch), change));
}

export function deleteWebhook(db: Db, id: string, ifMatch?: string): Promise<void> {
  return withLock(db, async (transaction) =>
    removeWebhook(transaction, await requireUnchanged(transaction, id, ifMatch)),
  );
}
