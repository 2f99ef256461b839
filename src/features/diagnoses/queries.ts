import { sql } from 'kysely';
import type { SealContext } from '../../platform/config/seal-contexts.js';
import type { Db } from '../../platform/db/schema.js';

/** Up to `limit` of each kind of sealed value that is still in use, apart from the registry's secrets. */
export async function sampleSealedValues(db: Db, limit: number): Promise<(SealContext & { sealed: string })[]> {
  const ofActiveTasks = sql`from task_inputs join tasks using (task_id) where ended_at is null`;
  const { rows } = await sql<SealContext & { sealed: string }>`
    (select 'callbackToken' as kind, task_id::text as id, sealed_callback_token as sealed
      ${ofActiveTasks} and sealed_callback_token is not null limit ${limit})
    union all (select 'taskWebhookUrl', task_id::text, sealed_webhook_url
      ${ofActiveTasks} and sealed_webhook_url is not null limit ${limit})
    union all (select 'webhookUrl', webhook_id::text, sealed_url from webhooks limit ${limit})
    union all (select 'triggerRequests', trigger_id::text, sealed_requests from triggers
      where ended_at is null limit ${limit})`.execute(db);
  return rows;
}
