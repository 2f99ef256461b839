import { entityTag } from '../../contract/api/entity-tags.js';
import type { Webhook } from '../../contract/api/webhooks.js';
import { sha256 } from '../../lib/hashing.js';
import { canonicalJson } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { WebhookRow } from '../../platform/db/tables/webhooks.js';
import { describeMissing } from '../registry/problems.js';
import { findAllWebhooks, requireWebhook } from './subscription-store.js';

/** A failed delivery is no edit, so it does not change the tag. */
export function entityTagOf({ consecutive_failures: _failures, ...settings }: WebhookRow): string {
  return entityTag(sha256(canonicalJson(settings)).slice(0, 16));
}

export async function presentWebhook(db: Db, row: WebhookRow, signing_secret?: string): Promise<Webhook> {
  const { sealed_url: _url, sealed_secret: _secret, masked_url: url, created_at, ...shown } = row;
  const agents = [...new Set([row.agent_filter ?? []].flat())];
  const warnings = await describeMissing(db, 'agents', 'agent_filter', agents);
  return { ...shown, url, warnings, etag: entityTagOf(row), signing_secret, created_at: created_at.toISOString() };
}

export async function readWebhook(db: Db, id: string): Promise<Webhook> {
  return presentWebhook(db, await requireWebhook(db, id));
}

export async function listWebhooks(db: Db): Promise<Webhook[]> {
  const webhooks: Webhook[] = [];
  for (const row of await findAllWebhooks(db)) webhooks.push(await presentWebhook(db, row));
  return webhooks;
}
