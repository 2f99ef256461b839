// Webhooks as `longhaul apply` and `longhaul export` see them. These functions run in the caller's transaction.
import {
  idPrefixOf,
  madeUpSlug,
  type DefinitionChange,
  type NamedDefinition,
} from '../../contract/api/named-definitions.js';
import { validate } from '../../contract/api/validation.js';
import { WEBHOOK_DEFAULTS, webhookDefinitionSchema, type WebhookRequest } from '../../contract/api/webhooks.js';
import { StepError } from '../../contract/workflow/errors.js';
import { canonicalJson, isObject } from '../../lib/text.js';
import type { Keyring } from '../../platform/config/keyring.js';
import { lock } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { WebhookRow } from '../../platform/db/tables/webhooks.js';
import { maskUrl } from '../../platform/http/url-rules.js';
import type { Deps } from '../deps.js';
import { findAllWebhooks, WEBHOOKS_LOCK } from './subscription-store.js';
import { addWebhook, applyChange, removeWebhook } from './subscriptions.js';

/** Leaves out each field that has its default, and puts the events in a fixed order, so that equal ones compare equal. */
function shortForm(request: WebhookRequest, slug: string): Record<string, unknown> {
  const defaults: Record<string, unknown> = { ...WEBHOOK_DEFAULTS, name: slug };
  const { slug: _slug, events, agent_filter, ...plain } = request;
  const fields = {
    ...plain,
    events: WEBHOOK_DEFAULTS.events.filter((event) => events?.includes(event) ?? true),
    agent_filter: agent_filter?.length ? agent_filter : null,
  };
  return Object.fromEntries(
    Object.entries(fields).filter(([name, value]) => canonicalJson(value) !== canonicalJson(defaults[name])),
  );
}

/** A webhook that disabled itself is defined as enabled. */
function definitionOf(webhook: WebhookRow, slug: string): Record<string, unknown> {
  const {
    name,
    platform,
    masked_url: url,
    events,
    agent_filter,
    idle_threshold_seconds,
    low_confidence_only,
  } = webhook;
  const enabled = webhook.enabled || webhook.auto_disabled;
  return shortForm(
    { name, platform, url, events, agent_filter, enabled, idle_threshold_seconds, low_confidence_only },
    slug,
  );
}

/** If the key that sealed the stored URL is gone, any whole URL counts as a change. */
function hasUrl(keyring: Keyring, { webhook_id: id, masked_url, sealed_url }: WebhookRow, url: string): boolean {
  try {
    return url === masked_url || url === keyring.open(sealed_url, { kind: 'webhookUrl', id });
  } catch (error) {
    if (error instanceof StepError) return false;
    throw error;
  }
}

function definedAs(webhooks: WebhookRow[], slug: string): WebhookRow | undefined {
  const idPrefix = idPrefixOf(slug);
  return (
    webhooks.find((webhook) => webhook.slug === slug) ??
    webhooks.find((webhook) => webhook.slug === null && idPrefix && webhook.webhook_id.startsWith(idPrefix))
  );
}

/** The webhooks with these slugs, or all. */
export async function listWebhookDefinitions(db: Db, slugs?: string[]): Promise<NamedDefinition[]> {
  const webhooks = await findAllWebhooks(db);
  const wanted = slugs ?? webhooks.map(({ slug, name, webhook_id }) => slug ?? madeUpSlug(name, webhook_id));
  return wanted.flatMap((slug) => {
    const webhook = definedAs(webhooks, slug);
    return webhook ? { slug, definition: definitionOf(webhook, slug) } : [];
  });
}

/** Makes the webhook with this slug agree with `body`. An existing one keeps its signing secret and its history. */
export async function putWebhookDefinition(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  slug: string,
  body: unknown,
): Promise<DefinitionChange> {
  const { db, keyring } = deps;
  const given = validate(webhookDefinitionSchema, isObject(body) ? { ...body, slug } : body, 'webhook');
  const request = { ...WEBHOOK_DEFAULTS, ...given, name: given.name ?? slug };
  await lock(db, WEBHOOKS_LOCK);
  const current = definedAs(await findAllWebhooks(db), slug);
  if (!current) {
    const { webhook_id: id, warnings, signing_secret } = await addWebhook(deps, request);
    return { id, outcome: 'created', changesSecret: false, warnings, signing_secret };
  }

  const before = definitionOf(current, slug);
  const after = shortForm({ ...request, url: maskUrl(request.url) }, slug);
  const keepsUrl = hasUrl(keyring, current, request.url);
  const isUnchanged = keepsUrl && canonicalJson(before) === canonicalJson(after);
  // A webhook that disabled itself stays so until it gets another URL, or someone enables it.
  const staysOff = current.auto_disabled && keepsUrl && request.enabled;
  const change = {
    ...request,
    url: keepsUrl ? undefined : request.url,
    enabled: staysOff ? undefined : request.enabled,
  };
  const { webhook_id: id, warnings } = await applyChange(deps, current, isUnchanged ? { slug } : change);
  if (staysOff) warnings.push('enabled: it disabled itself after failed deliveries, and stays off until you enable it');
  return { id, outcome: isUnchanged ? 'unchanged' : 'updated', changesSecret: !keepsUrl, warnings };
}

export async function removeWebhookDefinition(transaction: Db, slug: string): Promise<void> {
  await lock(transaction, WEBHOOKS_LOCK);
  const webhook = definedAs(await findAllWebhooks(transaction), slug);
  if (webhook) await removeWebhook(transaction, webhook);
}
