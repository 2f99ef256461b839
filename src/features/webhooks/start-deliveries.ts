import { sql } from 'kysely';
import { DELIVER_WEBHOOK } from '../../contract/api/webhooks.js';
import { TASK_QUEUE } from '../../contract/workflow/names.js';
import { inParallel } from '../../lib/timing.js';
import { callTemporal } from '../../platform/temporal/calls.js';
import type { Services } from '../services.js';

const BATCH = 100;
/** A delivery this long overdue may have lost its workflow. */
const OVERDUE_MS = 120_000;
const LAST_PRIORITY = 5;

async function startDelivery({ db, temporal }: Services, deliveryId: string): Promise<void> {
  await callTemporal(temporal, () =>
    temporal.workflow.start(DELIVER_WEBHOOK, {
      taskQueue: TASK_QUEUE,
      workflowId: `webhook-${deliveryId}`,
      workflowIdConflictPolicy: 'USE_EXISTING',
      args: [deliveryId],
      staticSummary: 'Deliver a notification',
      priority: { priorityKey: LAST_PRIORITY },
    }),
  );
  await db
    .updateTable('webhook_deliveries')
    .set({ started_at: new Date() })
    .where('delivery_id', '=', deliveryId)
    .execute();
}

/** Gives each stored delivery its workflow. A task's own webhook gets one at a time, which keeps them in order. */
export async function startDeliveries(services: Services, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const longAgo = new Date(Date.now() - OVERDUE_MS);
    const { rows } = await sql<{ delivery_id: string }>`
      select delivery_id from webhook_deliveries this
      where due_at is not null and (started_at is null or greatest(started_at, due_at) < ${longAgo})
        and (webhook_id is not null or not exists (
          select from webhook_deliveries earlier
          where earlier.task_id = this.task_id and earlier.webhook_id is null and earlier.due_at is not null
            and earlier.seq < this.seq))
      order by due_at limit ${BATCH}`.execute(services.db);
    await inParallel(rows, 5, ({ delivery_id }) => startDelivery(services, delivery_id));
    if (rows.length < BATCH) return;
  }
}
