// A trigger's failure is marked in the statement that stores it, and the mark is cleared in the transaction that queues
// its deliveries. So no crash loses or doubles the event.
import { WEBHOOK_LIMITS, type EventPayload } from '../../contract/api/webhooks.js';
import { storable, truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { claimUnannouncedFailures } from '../triggers/store.js';
import { insertTriggerDeliveries } from './outbox-store.js';

const BATCH_SIZE = 100;

function failureEvent(trigger: TriggerRow): EventPayload {
  const { trigger_id, schedule_id, name, error } = trigger;
  return {
    agent_name: trigger.agent,
    session_id: trigger.session_id,
    task_id: trigger.delivered_at && trigger.task_id,
    trigger_id,
    schedule_id,
    event_type: 'trigger_failed',
    summary: storable(truncate(`${name}\n${error ?? ''}`.trim(), WEBHOOK_LIMITS.summaryCharacters)),
    timestamp: (trigger.ended_at ?? new Date()).toISOString(),
    source: 'longhaul',
  };
}

export async function announceTriggerFailures(db: Db, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const count = await db.transaction().execute(async (transaction) => {
      const failed = await claimUnannouncedFailures(transaction, BATCH_SIZE);
      for (const trigger of failed) await insertTriggerDeliveries(transaction, failureEvent(trigger));
      return failed.length;
    });
    if (count < BATCH_SIZE) return;
  }
}
