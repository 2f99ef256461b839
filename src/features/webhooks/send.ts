import { randomUUID } from 'node:crypto';
import { Webhook as Signer } from 'standardwebhooks';
import { WEBHOOKS_TOPIC, type EventPayload, type WebhookDelivery } from '../../contract/api/webhooks.js';
import { StepError } from '../../contract/workflow/errors.js';
import { notify } from '../../platform/db/database.js';
import type { DeliveryRow, WebhookRow } from '../../platform/db/tables/webhooks.js';
import { withHostLimit } from '../../platform/http/host-limits.js';
import { guardedPost, type PostResult } from '../../platform/http/post.js';
import type { Deps } from '../deps.js';
import { findSealedInputs } from '../tasks/store/inputs.js';
import { insertTestDelivery, trimHistory } from './delivery-store.js';
import { toDelivery } from './history.js';
import { messageFor } from './messages.js';
import { requireWebhook } from './subscription-store.js';

const TIMEOUT_MS = 10_000;

type Delivery = Pick<DeliveryRow, 'delivery_id' | 'payload'>;

/** A sealed value that no configured key opens fails the attempt, with the keyring's message on what to do. */
function failIfUnreadable(error: unknown): PostResult {
  if (error instanceof StepError) return { error: error.message };
  throw error;
}

async function postEvent(
  { keyring, settings }: Deps<'keyring' | 'settings'>,
  webhook: WebhookRow,
  delivery: Delivery,
): Promise<PostResult> {
  const { webhook_id, platform } = webhook;
  const url = new URL(keyring.open(webhook.sealed_url, { kind: 'webhookUrl', id: webhook_id }));
  // Otherwise Discord answers 2xx for a message that it then loses.
  if (platform === 'discord') url.searchParams.set('wait', 'true');
  const body = JSON.stringify(messageFor(platform, delivery.payload as EventPayload));
  const signer = new Signer(keyring.open(webhook.sealed_secret, { kind: 'webhookSecret', id: webhook_id }));
  const now = new Date();
  const headers = {
    'webhook-id': delivery.delivery_id,
    'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
    'webhook-signature': signer.sign(delivery.delivery_id, now, body),
  };
  return guardedPost(settings, { url: url.href, headers, body, timeoutMs: TIMEOUT_MS });
}

export function sendToSubscription(
  deps: Deps<'keyring' | 'settings'>,
  webhook: WebhookRow,
  delivery: Delivery,
): Promise<PostResult> {
  return withHostLimit(webhook.masked_url, () => postEvent(deps, webhook, delivery)).catch(failIfUnreadable);
}

/** Returns undefined if the task was deleted, and its URL with it. */
export async function sendToTaskUrl(
  { db, keyring, settings }: Deps<'db' | 'keyring' | 'settings'>,
  delivery: DeliveryRow,
): Promise<PostResult | undefined> {
  const inputs = delivery.task_id ? await findSealedInputs(db, delivery.task_id) : undefined;
  if (!inputs?.sealed_webhook_url) return undefined;
  try {
    const url = keyring.open(inputs.sealed_webhook_url, { kind: 'taskWebhookUrl', id: inputs.task_id });
    const [headers, body] = [{ 'webhook-id': delivery.delivery_id }, JSON.stringify(delivery.payload)];
    return await withHostLimit(url, () => guardedPost(settings, { url, headers, body, timeoutMs: TIMEOUT_MS }));
  } catch (error) {
    return failIfUnreadable(error);
  }
}

/** Sends a made-up event once, even to a disabled webhook. The outcome does not count towards disabling it. */
export async function sendTest(deps: Deps<'db' | 'keyring' | 'settings'>, webhookId: string): Promise<WebhookDelivery> {
  const { db } = deps;
  const webhook = await requireWebhook(db, webhookId);
  const payload: EventPayload = {
    agent_name: 'longhaul',
    session_id: null,
    task_id: null,
    event_type: 'test',
    summary: `This is a test of the webhook '${webhook.name}'.`,
    timestamp: new Date().toISOString(),
    source: 'longhaul',
  };
  const delivery_id = randomUUID();
  const result = await postEvent(deps, webhook, { delivery_id, payload }).catch(failIfUnreadable);
  const row = await insertTestDelivery(db, { delivery_id, webhook_id: webhook.webhook_id, payload }, result);
  await trimHistory(db, webhook.webhook_id);
  await notify(db, WEBHOOKS_TOPIC);
  return toDelivery(row);
}
