// The periodic jobs that keep Temporal in step with the `triggers` table.
import { ApiError } from '../../contract/api/errors.js';
import { RUN_TRIGGER, TRIGGER_CHANGED } from '../../contract/workflow/trigger-names.js';
import { runBatch } from '../../lib/batches.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { callTemporal, describeRun, isOpen } from '../../platform/temporal/calls.js';
import type { Temporal } from '../../platform/temporal/connect.js';
import type { Deps } from '../deps.js';
import { cancelAndSync, markScheduleFailed, requestSync, requestSyncWhereTaskEnded } from './lifecycle-store.js';
import { syncSchedule } from './schedules.js';
import {
  claimTriggersToReconcile,
  deleteTriggersEndedBefore,
  findUnsyncedTriggers,
  isSchedule,
  markSynced,
} from './store.js';

const SYNC_BATCH_SIZE = 100;
const RECONCILE_BATCH_SIZE = 10;
/** A trigger is compared with Temporal at most once in this many intervals of the job. */
const INTERVALS_PER_RECONCILE = 3;
const CONCURRENCY = 10;

/** Signals the trigger's workflow, and starts one if none runs. A new workflow goes on from the trigger's row. */
async function signalWorkflow(
  temporal: Temporal,
  trigger: TriggerRow,
  workflowIdConflictPolicy: 'USE_EXISTING' | 'TERMINATE_EXISTING',
): Promise<void> {
  await callTemporal(temporal, () =>
    temporal.workflow.signalWithStart(RUN_TRIGGER, {
      taskQueue: temporal.queueName,
      workflowId: trigger.workflow_id,
      workflowIdConflictPolicy,
      args: [trigger.trigger_id],
      signal: TRIGGER_CHANGED,
      staticSummary: `A ${trigger.mode} trigger`,
    }),
  );
}

/** Updates a schedule in Temporal. Any other trigger's workflow is signalled, and started if none runs. */
async function syncTrigger(deps: Deps<'db' | 'temporal'>, trigger: TriggerRow): Promise<void> {
  const { db, temporal } = deps;
  if (isSchedule(trigger)) {
    await syncSchedule(deps, trigger).catch(async (error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
      await markScheduleFailed(db, trigger, error.details.validationErrors?.join('; '));
    });
  } else await signalWorkflow(temporal, trigger, 'USE_EXISTING');
  await markSynced(db, trigger);
}

export async function syncChangedTriggers(deps: Deps<'db' | 'temporal'>, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const triggers = await findUnsyncedTriggers(deps.db, SYNC_BATCH_SIZE);
    await runBatch(triggers, CONCURRENCY, (trigger) => syncTrigger(deps, trigger));
    if (triggers.length < SYNC_BATCH_SIZE) return;
  }
}

/** Marks a trigger for syncing once its task has ended or was deleted. */
export function noticeTaskEndings(db: Db): Promise<void> {
  return requestSyncWhereTaskEnded(db);
}

/**
 * Cancels a waiting trigger whose workflow was stopped in Temporal. Restarts any other workflow that is not running,
 * or that runs on a task queue which the installation has left.
 */
async function reconcileTrigger(deps: Deps<'db' | 'temporal'>, trigger: TriggerRow): Promise<void> {
  if (isSchedule(trigger)) return syncTrigger(deps, trigger);
  const { db, temporal } = deps;
  const run = await describeRun(temporal, { workflow_id: trigger.workflow_id, run_id: null });
  const state = run?.state;
  if (isOpen(state) && run?.taskQueue !== temporal.queueName)
    return signalWorkflow(temporal, trigger, 'TERMINATE_EXISTING');
  if (isOpen(state) || state === 'CONTINUED_AS_NEW') return;
  const wasStopped = trigger.status === 'waiting' && (state === 'TERMINATED' || state === 'CANCELLED');
  if (!wasStopped) return requestSync(db, trigger);
  const cause = { error: 'Its workflow was stopped in Temporal.' };
  await db.transaction().execute((transaction) => cancelAndSync(transaction, trigger, cause));
}

export async function reconcileTriggers(deps: Deps<'db' | 'temporal' | 'settings'>): Promise<void> {
  const minAgeSeconds = deps.settings.reconcileSeconds * INTERVALS_PER_RECONCILE;
  const triggers = await claimTriggersToReconcile(deps.db, { minAgeSeconds, limit: RECONCILE_BATCH_SIZE });
  await runBatch(triggers, CONCURRENCY, (trigger) => reconcileTrigger(deps, trigger));
}

export async function removeExpiredTriggers({ db, settings }: Deps<'db' | 'settings'>): Promise<void> {
  if (settings.retentionMs) await deleteTriggersEndedBefore(db, new Date(Date.now() - settings.retentionMs));
}
