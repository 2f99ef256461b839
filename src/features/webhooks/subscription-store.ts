// The `webhooks` table: subscriptions to the events of all tasks.
import type { Insertable, Updateable } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { isUuid, truncate } from '../../lib/text.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import type { WebhookRow } from '../../platform/db/tables/webhooks.js';

/** Frozen: processes of every release take this lock to add, change or delete a webhook. */
export const WEBHOOKS_LOCK = 'webhooks';

export type WebhookSettings = Omit<Updateable<Tables['webhooks']>, 'webhook_id' | 'created_at'>;

export function insertWebhook(db: Db, webhook: Insertable<Tables['webhooks']>): Promise<WebhookRow> {
  return db.insertInto('webhooks').values(webhook).returningAll().executeTakeFirstOrThrow();
}

export async function findWebhook(db: Db, id: string): Promise<WebhookRow | undefined> {
  return isUuid(id) ? db.selectFrom('webhooks').selectAll().where('webhook_id', '=', id).executeTakeFirst() : undefined;
}

export async function requireWebhook(db: Db, id: string): Promise<WebhookRow> {
  const webhook = await findWebhook(db, id);
  if (!webhook) throw new ApiError('not_found', `There is no webhook '${truncate(id, 100)}'.`);
  return webhook;
}

/** Holds the row until the transaction ends. */
export function lockWebhook(transaction: Db, id: string): Promise<WebhookRow | undefined> {
  return transaction.selectFrom('webhooks').selectAll().where('webhook_id', '=', id).forUpdate().executeTakeFirst();
}

export function findAllWebhooks(db: Db): Promise<WebhookRow[]> {
  return db.selectFrom('webhooks').selectAll().orderBy('created_at').execute();
}

export function saveWebhookSettings(db: Db, id: string, settings: WebhookSettings): Promise<WebhookRow> {
  return (
    db
      .updateTable('webhooks')
      // Setting the id keeps the statement valid when nothing else is given.
      .set({ webhook_id: id, ...settings })
      .where('webhook_id', '=', id)
      .returningAll()
      .executeTakeFirstOrThrow()
  );
}

/** Leaves a disabled webhook as it is. */
export async function recordFailureCount(
  db: Db,
  id: string,
  { failures, disable }: { failures: number; disable: boolean },
): Promise<void> {
  await db
    .updateTable('webhooks')
    .set({ consecutive_failures: failures, ...(disable && { enabled: false, auto_disabled: true }) })
    .where((where) => where.and({ webhook_id: id, enabled: true }))
    .execute();
}

export async function deleteWebhookRow(db: Db, id: string): Promise<void> {
  await db.deleteFrom('webhooks').where('webhook_id', '=', id).execute();
}
