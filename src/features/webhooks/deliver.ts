import type { Logger } from 'pino';
import { WEBHOOK_LIMITS, WEBHOOKS_TOPIC } from '../../contract/api/webhooks.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { DeliveryRow, WebhookRow } from '../../platform/db/tables/webhooks.js';
import type { PostResult } from '../../platform/http/post.js';
import type { Deps } from '../deps.js';
import { findTask } from '../tasks/store/reads.js';
import {
  deleteDelivery,
  deleteTaskUrlDeliveries,
  dropQueuedDeliveries,
  findDelivery,
  recordAttempt,
  releaseHeldDelivery,
  trimHistory,
} from './delivery-store.js';
import { sendToSubscription, sendToTaskUrl } from './send.js';
import { findWebhook, lockWebhook, recordFailureCount } from './subscription-store.js';

const RETRY_SECONDS = { task: [5, 15, 60], subscription: [30, 120, 600] };
const HTTP = { gone: 410, tooManyRequests: 429 };

export type DeliveryDeps = Deps<'db' | 'keyring' | 'settings' | 'log'>;

/** When the next attempt is due, in epoch milliseconds, or how the delivery ended. */
export type DeliveryStep =
  { until: number } | { outcome: 'delivered' | 'failed' | 'dropped'; attempts?: number; httpStatus?: number | null };

/** Returns undefined if there is to be no retry. `percent` scales the schedule, but not a receiver's Retry-After. */
export function retryDelayMs(
  kind: keyof typeof RETRY_SECONDS,
  earlierAttempts: number,
  result: PostResult,
  percent: number,
): number | undefined {
  const seconds = RETRY_SECONDS[kind][earlierAttempts];
  if (!seconds || !result.error || result.forbidden || result.status === HTTP.gone) return undefined;
  return Math.max((seconds * 1000 * percent) / 100, (result.retryAfterSeconds ?? 0) * 1000);
}

function stepFor(row: DeliveryRow | undefined): DeliveryStep {
  if (row?.due_at) return { until: row.due_at.getTime() };
  if (row?.status !== 'delivered' && row?.status !== 'failed') return { outcome: 'dropped' };
  return { outcome: row.status, attempts: row.attempts, httpStatus: row.http_status };
}

/** Removes a delivery without a trace in the webhook's history. */
async function discard(db: Db, { delivery_id }: DeliveryRow): Promise<undefined> {
  await deleteDelivery(db, delivery_id);
  await notify(db, WEBHOOKS_TOPIC);
}

async function attemptTaskUrl(deps: DeliveryDeps, delivery: DeliveryRow): Promise<DeliveryRow | undefined> {
  const { db, log, settings } = deps;
  const result = await sendToTaskUrl(deps, delivery);
  if (!result) {
    await deleteTaskUrlDeliveries(db, delivery);
    return undefined;
  }
  const delayMs = retryDelayMs('task', delivery.attempts, result, settings.webhookDelayPercent);
  const row = await recordAttempt(db, delivery, result, delayMs);
  if (!row) return findDelivery(db, delivery.delivery_id);
  if (row.status === 'failed') log.warn({ task_id: row.task_id, error: row.error }, 'Gave up on a webhook_url');
  if (row.due_at) return row;
  // After `running` is sent, the task's ending may be next in the queue, so the job is notified.
  // After the ending is sent, the task's deliveries are no longer needed.
  if ('status' in row.payload && row.payload.status === 'running') await notify(db, WEBHOOKS_TOPIC);
  else await deleteTaskUrlDeliveries(db, delivery);
  return row;
}

/** Counts the attempt towards the webhook's consecutive failures, and disables the webhook at the limit. */
async function countAttempt(transaction: Db, log: Logger, webhook: WebhookRow, result: PostResult): Promise<void> {
  const { webhook_id, masked_url, consecutive_failures, enabled } = webhook;
  // A 429 does not count as a failure, so that a burst of endings cannot disable a working webhook.
  const isRateLimited = result.status === HTTP.tooManyRequests;
  const failures = result.error ? consecutive_failures + (isRateLimited ? 0 : 1) : 0;
  const disable = enabled && failures >= WEBHOOK_LIMITS.failuresInARow;
  await recordFailureCount(transaction, webhook_id, { failures, disable });
  if (!disable) return;
  await dropQueuedDeliveries(transaction, webhook_id);
  log.warn({ webhook_id, url: masked_url, error: result.error }, 'Disabled a webhook that keeps failing');
}

async function attemptSubscription(
  deps: DeliveryDeps,
  delivery: DeliveryRow,
  webhookId: string,
): Promise<DeliveryRow | undefined> {
  const { db, log, settings } = deps;
  const webhook = await findWebhook(db, webhookId);
  if (!webhook) return discard(db, delivery);
  if (!webhook.enabled) {
    // The webhook was disabled while this delivery was being queued or read. The delivery stays in its history.
    await dropQueuedDeliveries(db, webhookId, delivery.delivery_id);
    return findDelivery(db, delivery.delivery_id);
  }
  const result = await sendToSubscription(deps, webhook, delivery);
  let delayMs = retryDelayMs('subscription', delivery.attempts, result, settings.webhookDelayPercent);
  // The jitter keeps a burst that was rate-limited from returning as a burst.
  if (delayMs && result.status === HTTP.tooManyRequests) delayMs *= 1 + Math.random() / 2;
  await db.transaction().execute(async (transaction) => {
    const locked = await lockWebhook(transaction, webhookId);
    if (!locked || !(await recordAttempt(transaction, delivery, result, delayMs))) return;
    await countAttempt(transaction, log, locked, result);
    await trimHistory(transaction, webhookId);
    await notify(transaction, WEBHOOKS_TOPIC);
  });
  return findDelivery(db, delivery.delivery_id);
}

/** A question is delivered only if it is still open after the webhook's idle threshold. */
async function releaseIfStillAsked(db: Db, delivery: DeliveryRow): Promise<DeliveryRow | undefined> {
  const task = delivery.task_id ? await findTask(db, delivery.task_id) : undefined;
  if (task?.question?.question_id !== delivery.question_id) return discard(db, delivery);
  await releaseHeldDelivery(db, delivery.delivery_id);
  return findDelivery(db, delivery.delivery_id);
}

/** Makes the delivery's next attempt, if that is due. */
export async function attemptDelivery(deps: DeliveryDeps, deliveryId: string): Promise<DeliveryStep> {
  const found = await findDelivery(deps.db, deliveryId);
  if (!found?.due_at || found.due_at.getTime() > Date.now()) return stepFor(found);
  const delivery = found.status === 'held' ? await releaseIfStillAsked(deps.db, found) : found;
  if (!delivery) return stepFor(delivery);
  const { webhook_id } = delivery;
  return stepFor(await (webhook_id ? attemptSubscription(deps, delivery, webhook_id) : attemptTaskUrl(deps, delivery)));
}
