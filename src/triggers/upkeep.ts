import { sql } from 'kysely';
import { Refusal } from '../contract/errors.js';
import { TASK_QUEUE } from '../contract/names.js';
import { RUN_TRIGGER, TRIGGER_CHANGED, TRIGGERS_TOPIC } from '../contract/triggers-names.js';
import { announce } from '../db/database.js';
import type { TriggerRow } from '../db/tables/triggers.js';
import { inParallel } from '../system/timing.js';
import type { Services } from '../tasks/services.js';
import { SESSIONS_TOPIC } from '../tasks/session-rows.js';
import { doChores } from '../tasks/upkeep/chores.js';
import { ask, isOpen, workflowState } from '../temporal/calls.js';
import { cancelOrphanedWakes } from './cancel-wakes.js';
import { ending, isSchedule, move, NEWS } from './rows.js';
import { syncSchedule } from './schedules.js';

const BATCH = 100;
const LOOKED_UP_PER_SWEEP = 10;
const SWEEPS_BETWEEN_LOOKS = 3;

/** Has the trigger's workflow read its record again, starting the workflow if none runs. */
async function tell(services: Services, trigger: TriggerRow): Promise<void> {
  const { db, temporal } = services;
  const { trigger_id, revision } = trigger;
  if (isSchedule(trigger)) {
    await syncSchedule(services, trigger).catch(async (error: unknown) => {
      if (!(error instanceof Refusal)) throw error;
      await move(db, trigger, ending('failed', error.details.validationErrors?.join('; ')));
    });
  } else {
    await ask(temporal, () =>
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

async function tellAll(services: Services, signal: AbortSignal): Promise<void> {
  const untold = services.db.selectFrom('triggers').selectAll().whereRef('told_revision', '<', 'revision');
  while (!signal.aborted) {
    const triggers = await untold.orderBy('seq').limit(BATCH).execute();
    await forEach(triggers, (trigger) => tell(services, trigger));
    if (triggers.length < BATCH) return;
  }
}

/** Finds the triggers whose task has ended, or has even been deleted since. */
async function noticeEndings({ db }: Services): Promise<void> {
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
  if (noticed.length > 0) await announce(db, TRIGGERS_TOPIC);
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

async function repairInTurn(services: Services): Promise<void> {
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

async function removeExpired({ db, settings }: Services): Promise<void> {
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

/** Runs in every worker until the signal aborts. */
export function runTriggerUpkeep(services: Services, signal: AbortSignal): Promise<void> {
  return doChores(services, signal, [
    { what: 'tell Temporal of changed triggers', topic: TRIGGERS_TOPIC, work: () => tellAll(services, signal) },
    { what: "look for the endings of triggers' tasks", topic: SESSIONS_TOPIC, work: () => noticeEndings(services) },
    { what: 'compare triggers with Temporal', work: () => repairInTurn(services) },
    { what: "cancel cancelled tasks' wake-ups", topic: SESSIONS_TOPIC, work: () => cancelOrphanedWakes(services) },
    { what: 'remove expired triggers', work: () => removeExpired(services) },
  ]);
}
