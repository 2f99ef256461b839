import { SUMMARISER } from '../../contract/api/api-keys.js';
import { isEnded } from '../../contract/api/statuses.js';
import { WEBHOOK_LIMITS, type EventPayload, type TaskPayload } from '../../contract/api/webhooks.js';
import { storable, truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { readWarnings } from '../attempts/warnings.js';
import type { TaskChange } from '../tasks/hooks.js';
import { hasSubscriptions, insertDeliveries } from './outbox-store.js';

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

function eventPayload(task: TaskRow, change: TaskChange): EventPayload | undefined {
  const describe = (event_type: EventPayload['event_type'], detail: string | null): EventPayload => ({
    agent_name: task.agent,
    session_id: task.session_id,
    task_id: task.task_id,
    event_type,
    summary: storable(truncate(`${task.name}\n${detail ?? ''}`.trim(), WEBHOOK_LIMITS.summaryCharacters)),
    timestamp: new Date().toISOString(),
    source: 'longhaul',
  });
  if ('text' in change) return describe(change.type, change.text);
  if (!isEnded(task.status)) return undefined;
  return describe(task.status, task.status === 'completed' ? task.result_text : (task.error ?? task.reason));
}

/** The task hook: queues a change's deliveries in the transaction that stores the change, so that none is lost. */
export async function queueTaskWebhooks(transaction: Db, task: TaskRow, change: TaskChange): Promise<void> {
  const notifiesTaskUrl = task.spec?.hasWebhook && !('text' in change);
  // A quick task can end before it is recorded as running, so its ending also queues `running` if that is missing.
  const running = notifiesTaskUrl && task.started_at ? taskPayload({ ...task, ...AS_RUNNING }) : undefined;
  const ended = notifiesTaskUrl && change.type === 'ended' ? taskPayload(task) : undefined;
  const event = task.created_by === SUMMARISER ? undefined : eventPayload(task, change);
  if (!running && !ended && !(event && (await hasSubscriptions(transaction)))) return;
  const warnings = change.type === 'ended' ? (await readWarnings(transaction, [task.task_id])).get(task.task_id) : [];
  for (const payload of [ended, event]) if (payload && warnings?.length) payload.warnings = warnings;
  const questionId = change.type === 'needs_input' ? storable(change.questionId) : null;
  await insertDeliveries(transaction, { taskId: task.task_id, agent: task.agent, running, ended, event, questionId });
}
