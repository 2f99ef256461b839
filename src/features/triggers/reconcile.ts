import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { TASK_QUEUE } from '../../contract/workflow/names.js';
import { RUN_TRIGGER, TRIGGER_CHANGED, TRIGGERS_TOPIC } from '../../contract/workflow/trigger-names.js';
import { inParallel } from '../../lib/timing.js';
import { notify } from '../../platform/db/database.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { callTemporal, isOpen, workflowState } from '../../platform/temporal/calls.js';
import type { Services } from '../services.js';
import { syncSchedule } from './schedules.js';
import { ending, isSchedule, move, NEWS } from './store.js';

const BATCH = 100;
const LOOKED_UP_PER_SWEEP = 10;
const SWEEPS_BETWEEN_LOOKS = 3;

/** Has the trigger's workflow read its record again, starting the workflow if none runs. */
async function tell(services: Services, trigger: TriggerRow): Promise<void> {
  const { db, temporal } = services;
  const { trigger_id, revision } = trigger;
  if (isSchedule(trigger)) {
    await syncSchedule(services, trigger).catch(async (error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
      await move(db, trigger, ending('failed', error.details.validationErrors?.join('; ')));
    });
  } else {
    await callTemporal(temporal, () =>
      temporal.workflow.signalWithStart(RUN_TRIGGER, {
        taskQueue: TASK_QUEUE,
        workflowId: trigger.workflow_id,
        args: [trigger_id],
        signal: TRIGGER_CHANGED,
        staticSummary: `A ${trigger.mode} trigger`,
      }),
    );
  }
  // An older revision that is told late sets this back, and so the newer one is told again.
  await db.updateTable('triggers').set({ told_revision: revision }).where('trigger_id', '=', trigger_id).execute();
}

/** One that fails keeps no other from its turn. */
async function forEach(triggers: TriggerRow[], work: (trigger: TriggerRow) => Promise<unknown>): Promise<void> {
  const failures: unknown[] = [];
  await inParallel(triggers, 10, (trigger) => work(trigger).catch((error: unknown) => failures.push(error)));
  if (failures.length > 0) throw failures[0];
}

export async function syncChangedTriggers(services: Services, signal: AbortSignal): Promise<void> {
  const untold = services.db.selectFrom('triggers').selectAll().whereRef('told_revision', '<', 'revision');
  while (!signal.aborted) {
    const triggers = await untold.orderBy('seq').limit(BATCH).execute();
    await forEach(triggers, (trigger) => tell(services, trigger));
    if (triggers.length < BATCH) return;
  }
}

/** Finds the triggers whose task has ended, or has even been deleted since. */
export async function noticeTaskEndings({ db }: Services): Promise<void> {
  const noticed = await db
    .updateTable('triggers')
    .set({ ...NEWS, awaited_task_id: null })
    .where('awaited_task_id', 'is not', null)
    .where(
      sql<boolean>`coalesce(
        (select ended_at is not null from tasks where tasks.task_id = awaited_task_id), status = 'delivered')`,
    )
    .returning('trigger_id')
    .execute();
  if (noticed.length > 0) await notify(db, TRIGGERS_TOPIC);
}

/** A waiting trigger whose workflow someone stopped is cancelled. Any other that has no workflow gets a new one. */
async function repair(services: Services, trigger: TriggerRow): Promise<void> {
  if (isSchedule(trigger)) return tell(services, trigger);
  const state = await workflowState(services.temporal, { workflow_id: trigger.workflow_id, run_id: null });
  if (isOpen(state) || state === 'CONTINUED_AS_NEW') return;
  const wasStopped = trigger.status === 'waiting' && (state === 'TERMINATED' || state === 'CANCELLED');
  await move(services.db, trigger, {
    ...(wasStopped && ending('cancelled', 'Its workflow was stopped in Temporal.')),
    ...NEWS,
  });
}

export async function reconcileTriggers(services: Services): Promise<void> {
  const { db, settings } = services;
  const due = db
    .selectFrom('triggers')
    .select('trigger_id')
    .where('ended_at', 'is', null)
    .whereRef('told_revision', '=', 'revision')
    .where('checked_at', '<', sql<Date>`now() - ${settings.sweepSeconds * SWEEPS_BETWEEN_LOOKS} * interval '1 second'`)
    .orderBy('checked_at')
    .limit(LOOKED_UP_PER_SWEEP);
  const inTurn = db
    .updateTable('triggers')
    .set({ checked_at: sql`now()` })
    .where('trigger_id', 'in', due);
  await forEach(await inTurn.returningAll().execute(), (trigger) => repair(services, trigger));
}

export async function removeExpiredTriggers({ db, settings }: Services): Promise<void> {
  if (!settings.retentionMs) return;
  await db
    .deleteFrom('triggers')
    .where('ended_at', '<', new Date(Date.now() - settings.retentionMs))
    .whereRef('told_revision', '=', 'revision')
    // The count of a chain's wake-ups must last as long as the chain.
    .where(
      sql<boolean>`not exists (select from triggers live where live.chain_id = triggers.chain_id and live.ended_at is null)`,
    )
    .execute();
}
