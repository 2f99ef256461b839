// Fills `webhook_deliveries` for a change of a task or a trigger. It also reads `webhooks`, `triggers` and `tasks`.
import { sql } from 'kysely';
import { WEBHOOK_LIMITS, WEBHOOKS_TOPIC, type EventPayload, type TaskPayload } from '../../contract/api/webhooks.js';
import { CHANGE_CHANNEL } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';

interface NewDeliveries {
  taskId: string;
  agent: string | null;
  /** For the task's own `webhook_url`. It is queued only if the task has no such delivery yet. */
  running: TaskPayload | undefined;
  /** For the task's own `webhook_url`. */
  ended: TaskPayload | undefined;
  /** For each subscription whose filters it passes. */
  event: EventPayload | undefined;
  /** An event about a question is held for the subscription's idle threshold. */
  questionId: string | null;
}

const asJson = (payload: object | undefined): string | null => (payload ? JSON.stringify(payload) : null);

/**
 * One statement, because it runs in the transaction of every task's ending.
 * Subscriptions get no event for a trigger's check, since checks are expected to fail until one passes.
 */
export async function insertDeliveries(db: Db, deliveries: NewDeliveries): Promise<void> {
  const { taskId, agent, running, ended, event, questionId } = deliveries;
  const type = event?.event_type ?? null;
  await sql`
    with wanted (place, webhook_id, payload, delay) as (
      select 1, null::uuid, ${asJson(running)}::text, 0
      where not exists (select from webhook_deliveries where task_id = ${taskId}::uuid and webhook_id is null)
      union all
      select 2, null, ${asJson(ended)}::text, 0
      union all
      select 3, webhook_id, ${asJson(event)}::text, idle_threshold_seconds * ${Number(questionId !== null)}::int
      from webhooks
      where enabled
        and case when low_confidence_only then ${type}::text = 'low_confidence' else events ? ${type}::text end
        and (agent_filter is null or agent_filter ? ${agent}::text)
        and not exists (select from triggers where check_task_id = ${taskId}::uuid)
        and (${type}::text <> 'low_confidence' or ${WEBHOOK_LIMITS.lowConfidenceEventsPerTask}::int > (
          select count(*) from webhook_deliveries sent where sent.webhook_id = webhooks.webhook_id
            and sent.task_id = ${taskId}::uuid and sent.payload ->> 'event_type' = 'low_confidence'))
    ), stored as (
      insert into webhook_deliveries (webhook_id, task_id, question_id, payload, status, due_at)
      select webhook_id, ${taskId}::uuid, ${questionId}::text, payload::json,
        case when delay > 0 then 'held' else 'pending' end, ${new Date()}::timestamptz + delay * interval '1 second'
      from wanted where payload is not null order by place returning 1
    )
    select pg_notify(${CHANGE_CHANNEL}, ${WEBHOOKS_TOPIC}) from stored limit 1`.execute(db);
}

/** A subscription that takes the ending of the trigger's task has heard of this failure, and gets no second event. */
export async function insertTriggerDeliveries(db: Db, event: EventPayload): Promise<void> {
  await sql`
    insert into webhook_deliveries (webhook_id, task_id, payload, status, due_at)
    select webhook_id, ${event.task_id}::uuid, ${asJson(event)}::text::json, 'pending', ${new Date()}::timestamptz
    from webhooks
    where enabled and not low_confidence_only and events ? ${event.event_type}::text
      and (agent_filter is null or agent_filter ? ${event.agent_name}::text)
      and not exists (select from tasks where task_id = ${event.task_id}::uuid and events ? tasks.status)
    returning pg_notify(${CHANGE_CHANNEL}, ${WEBHOOKS_TOPIC})`.execute(db);
}

export async function hasSubscriptions(db: Db): Promise<boolean> {
  const enabled = db.selectFrom('webhooks').select('webhook_id').where('enabled', '=', true);
  return (await enabled.limit(1).executeTakeFirst()) !== undefined;
}
