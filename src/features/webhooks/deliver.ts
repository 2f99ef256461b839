import { sql } from 'kysely';
import { WEBHOOK_LIMITS, WEBHOOKS_TOPIC } from '../../contract/api/webhooks.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { DeliveryRow } from '../../platform/db/tables/webhooks.js';
import type { Answer } from '../../platform/http/post.js';
import type { Services } from '../services.js';
import { findTask } from '../tasks/store.js';
import { dropQueued, trimHistory } from './history.js';
import { sendToSubscription, sendToTaskUrl } from './send.js';

const RETRY_SECONDS = { task: [5, 15, 60], subscription: [30, 120, 600] };
const HTTP = { gone: 410, tooManyRequests: 429 };

/** When to come back, in epoch milliseconds, or how the delivery ended. */
export type DeliveryStep =
  { until: number } | { outcome: 'delivered' | 'failed' | 'dropped'; attempts?: number; httpStatus?: number | null };

/** Undefined where this attempt is the last. */
export function retryDelayMs(
  kind: keyof typeof RETRY_SECONDS,
  earlierAttempts: number,
  answer: Answer,
  percent: number,
): number | undefined {
  const seconds = RETRY_SECONDS[kind][earlierAttempts];
  if (!seconds || !answer.error || answer.forbidden || answer.status === HTTP.gone) return undefined;
  return Math.max(seconds * 10 * percent, (answer.retryAfterSeconds ?? 0) * 1000);
}

function stepFor(row: DeliveryRow | undefined): DeliveryStep {
  if (row?.due_at) return { until: row.due_at.getTime() };
  if (row?.status !== 'delivered' && row?.status !== 'failed') return { outcome: 'dropped' };
  return { outcome: row.status, attempts: row.attempts, httpStatus: row.http_status };
}

function findDelivery(db: Db, id: string): Promise<DeliveryRow | undefined> {
  return db.selectFrom('webhook_deliveries').selectAll().where('delivery_id', '=', id).executeTakeFirst();
}

async function forget(db: Db, { delivery_id }: DeliveryRow): Promise<undefined> {
  await db.deleteFrom('webhook_deliveries').where('delivery_id', '=', delivery_id).execute();
  await notify(db, WEBHOOKS_TOPIC);
}

/** Resolves to undefined if a copy of this attempt has been recorded already. */
function recordAttempt(
  db: Db,
  { delivery_id, attempts }: DeliveryRow,
  answer: Answer,
  delayMs: number | undefined,
): Promise<DeliveryRow | undefined> {
  const settled = { status: answer.error ? 'failed' : 'delivered', due_at: null } as const;
  // It may have been dropped while the attempt was under way, and then stays so.
  const due_at = sql<Date>`case when status = 'pending' then ${new Date(Date.now() + (delayMs ?? 0))}::timestamptz end`;
  return db
    .updateTable('webhook_deliveries')
    .set({ attempts: attempts + 1, http_status: answer.status ?? null, error: answer.error ?? null })
    .set(delayMs === undefined ? settled : { due_at })
    .where((where) => where.and({ delivery_id, attempts }))
    .returningAll()
    .executeTakeFirst();
}

async function tryTaskUrl(services: Services, delivery: DeliveryRow): Promise<DeliveryRow | undefined> {
  const { db, log, settings } = services;
  const answer = await sendToTaskUrl(services, delivery);
  const ownRows = db
    .deleteFrom('webhook_deliveries')
    .where('task_id', '=', delivery.task_id)
    .where('webhook_id', 'is', null);
  if (!answer) return ownRows.execute().then(() => undefined);
  const delayMs = retryDelayMs('task', delivery.attempts, answer, settings.webhookDelayPercent);
  const row = await recordAttempt(db, delivery, answer, delayMs);
  if (!row) return findDelivery(db, delivery.delivery_id);
  if (row.status === 'failed') log.warn({ task_id: row.task_id, error: row.error }, 'Gave up on a webhook_url');
  if (row.due_at) return row;
  if ('status' in row.payload && row.payload.status === 'running') await notify(db, WEBHOOKS_TOPIC);
  else await ownRows.execute();
  return row;
}

async function trySubscription(
  services: Services,
  delivery: DeliveryRow,
  id: string,
): Promise<DeliveryRow | undefined> {
  const { db, log, settings } = services;
  const webhook = await db.selectFrom('webhooks').selectAll().where('webhook_id', '=', id).executeTakeFirst();
  if (!webhook) return forget(db, delivery);
  if (!webhook.enabled) {
    // It was disabled after this row was read or written. The delivery keeps its place in the history.
    await dropQueued(db, id, delivery.delivery_id);
    return findDelivery(db, delivery.delivery_id);
  }
  const answer = await sendToSubscription(services, webhook, delivery);
  const usual = retryDelayMs('subscription', delivery.attempts, answer, settings.webhookDelayPercent);
  // A burst that was refused for its rate must not come back as one.
  const delayMs = usual && (answer.status === HTTP.tooManyRequests ? usual * (1 + Math.random() / 2) : usual);
  await db.transaction().execute(async (transaction) => {
    const now = await transaction
      .selectFrom('webhooks')
      .selectAll()
      .where('webhook_id', '=', id)
      .forUpdate()
      .executeTakeFirst();
    if (!now || !(await recordAttempt(transaction, delivery, answer, delayMs))) return;
    // A receiver that asks for a slower pace is alive, and a burst of endings must not disable it.
    const isOnlyBusy = answer.status === HTTP.tooManyRequests;
    const failures = answer.error ? now.consecutive_failures + Number(!isOnlyBusy) : 0;
    const disable = now.enabled && failures >= WEBHOOK_LIMITS.failuresInARow;
    await transaction
      .updateTable('webhooks')
      .set({ consecutive_failures: failures, ...(disable && { enabled: false, auto_disabled: true }) })
      .where((where) => where.and({ webhook_id: id, enabled: true }))
      .execute();
    if (disable) {
      await dropQueued(transaction, id);
      log.warn({ webhook_id: id, url: now.masked_url, error: answer.error }, 'Disabled a webhook that keeps failing');
    }
    await trimHistory(transaction, id);
    await notify(transaction, WEBHOOKS_TOPIC);
  });
  return findDelivery(db, delivery.delivery_id);
}

/** A question that is still open after the webhook's threshold enters its history now. Any other leaves no trace. */
async function releaseIfStillAsked(db: Db, delivery: DeliveryRow): Promise<DeliveryRow | undefined> {
  const task = await findTask(db, delivery.task_id ?? '');
  if (task?.question?.question_id !== delivery.question_id) return forget(db, delivery);
  await db
    .updateTable('webhook_deliveries')
    .set({ status: 'pending', created_at: new Date(), seq: sql`default` })
    .where((where) => where.and({ delivery_id: delivery.delivery_id, status: 'held' }))
    .execute();
  return findDelivery(db, delivery.delivery_id);
}

/** Makes the delivery's next attempt, if that is due. */
export async function attemptDelivery(services: Services, deliveryId: string): Promise<DeliveryStep> {
  const found = await findDelivery(services.db, deliveryId);
  if (!found?.due_at || found.due_at.getTime() > Date.now()) return stepFor(found);
  const delivery = found.status === 'held' ? await releaseIfStillAsked(services.db, found) : found;
  if (!delivery) return stepFor(delivery);
  const { webhook_id } = delivery;
  return stepFor(await (webhook_id ? trySubscription(services, delivery, webhook_id) : tryTaskUrl(services, delivery)));
}
