import { sql } from 'kysely';
import { SUMMARISER } from '../../contract/api/api-keys.js';
import { isEnded } from '../../contract/api/statuses.js';
import { WEBHOOK_LIMITS, WEBHOOKS_TOPIC, type EventPayload, type TaskPayload } from '../../contract/api/webhooks.js';
import { storable, truncate } from '../../lib/text.js';
import { CHANGE_CHANNEL } from '../../platform/db/database.js';
import type { Db, TaskRow } from '../../platform/db/schema.js';
import { readWarnings } from '../attempts/warnings.js';
import type { TaskChange } from '../tasks/hooks.js';

const AS_RUNNING = { status: 'running', reason: null, completed_at: null } as const;

function taskPayload(task: TaskRow): TaskPayload {
  const { task_id, session_id, status, reason, started_at, completed_at } = task;
  return {
    task_id,
    session_id,
    status,
    reason,
    started_at: started_at?.toISOString() ?? null,
    completed_at: completed_at?.toISOString() ?? null,
    duration_seconds: started_at && completed_at && Math.max(0, completed_at.getTime() - started_at.getTime()) / 1000,
    source: 'longhaul',
  };
}

function eventPayload(task: TaskRow, news: TaskChange): EventPayload | undefined {
  const describe = (event_type: EventPayload['event_type'], detail: string | null): EventPayload => ({
    agent_name: task.agent,
    session_id: task.session_id,
    task_id: task.task_id,
    event_type,
    summary: storable(truncate(`${task.name}\n${detail ?? ''}`.trim(), WEBHOOK_LIMITS.summaryCharacters)),
    timestamp: new Date().toISOString(),
    source: 'longhaul',
  });
  if ('text' in news) return describe(news.type, news.text);
  if (!isEnded(task.status)) return undefined;
  return describe(task.status, task.status === 'completed' ? task.result_text : (task.error ?? task.reason));
}

const asJson = (payload: object | undefined): string | null => (payload ? JSON.stringify(payload) : null);

/** Called once for each piece of news, in the transaction that stores it, with the task as it now is. */
export async function queueTaskWebhooks(transaction: Db, task: TaskRow, news: TaskChange): Promise<void> {
  const isOwnNews = task.spec?.hasWebhook && !('text' in news);
  // A quick task can end before its running is recorded, so its ending brings that news too if it is still missing.
  const running = isOwnNews && task.started_at ? taskPayload({ ...task, ...AS_RUNNING }) : undefined;
  const ended = isOwnNews && news.type === 'ended' ? taskPayload(task) : undefined;
  const event = task.created_by === SUMMARISER ? undefined : eventPayload(task, news);
  if (!running && !ended && !event) return;
  const warnings = news.type === 'ended' ? (await readWarnings(transaction, [task.task_id])).get(task.task_id) : [];
  for (const payload of [ended, event]) if (payload && warnings?.length) payload.warnings = warnings;
  const type = event?.event_type ?? null;
  const question = news.type === 'needs_input' ? storable(news.questionId) : null;
  // The runs of a trigger's command are expected to fail until one does not, so they are no news.
  await sql`
    with wanted (place, webhook_id, payload, delay) as (
      select 1, null::uuid, ${asJson(running)}::text, 0
      where not exists (select from webhook_deliveries where task_id = ${task.task_id}::uuid and webhook_id is null)
      union all
      select 2, null, ${asJson(ended)}::text, 0
      union all
      select 3, webhook_id, ${asJson(event)}::text, idle_threshold_seconds * ${Number(question !== null)}::int
      from webhooks
      where enabled
        and case when low_confidence_only then ${type}::text = 'low_confidence' else events ? ${type}::text end
        and (agent_filter is null or agent_filter ? ${task.agent}::text)
        and not exists (select from triggers where check_task_id = ${task.task_id}::uuid)
        and (${type}::text <> 'low_confidence' or ${WEBHOOK_LIMITS.doubtsOfOneTask}::int > (
          select count(*) from webhook_deliveries sent where sent.webhook_id = webhooks.webhook_id
            and sent.task_id = ${task.task_id}::uuid and sent.payload ->> 'event_type' = 'low_confidence'))
    ), stored as (
      insert into webhook_deliveries (webhook_id, task_id, question_id, payload, status, due_at)
      select webhook_id, ${task.task_id}::uuid, ${question}::text, payload::json,
        case when delay > 0 then 'held' else 'pending' end, ${new Date()}::timestamptz + delay * interval '1 second'
      from wanted where payload is not null order by place returning 1
    )
    select pg_notify(${CHANGE_CHANNEL}, ${WEBHOOKS_TOPIC}) from stored limit 1`.execute(transaction);
}
