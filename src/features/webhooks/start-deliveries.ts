import { DELIVER_WEBHOOK } from '../../contract/api/webhooks.js';
import { runBatch } from '../../lib/batches.js';
import { callTemporal } from '../../platform/temporal/calls.js';
import type { Deps } from '../deps.js';
import { findDeliveriesToStart, markWorkflowStarted } from './delivery-store.js';

const BATCH_SIZE = 100;
/** A delivery this long overdue may have lost its workflow. */
const OVERDUE_MS = 120_000;
const LOWEST_PRIORITY = 5;

async function startDelivery({ db, temporal }: Deps<'db' | 'temporal'>, deliveryId: string): Promise<void> {
  await callTemporal(temporal, () =>
    temporal.workflow.start(DELIVER_WEBHOOK, {
      taskQueue: temporal.queueName,
      workflowId: `webhook-${deliveryId}`,
      workflowIdConflictPolicy: 'USE_EXISTING',
      args: [deliveryId],
      staticSummary: 'Deliver a notification',
      priority: { priorityKey: LOWEST_PRIORITY },
    }),
  );
  await markWorkflowStarted(db, deliveryId);
}

/** Starts a workflow for each queued delivery that has none. */
export async function startDeliveries(deps: Deps<'db' | 'temporal'>, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const ids = await findDeliveriesToStart(deps.db, new Date(Date.now() - OVERDUE_MS), BATCH_SIZE);
    await runBatch(ids, 5, (id) => startDelivery(deps, id));
    if (ids.length < BATCH_SIZE) return;
  }
}
