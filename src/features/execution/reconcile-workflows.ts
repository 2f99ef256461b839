import { sql } from 'kysely';
import type { Ending } from '../../contract/workflow/progress.js';
import { inParallel } from '../../lib/timing.js';
import type { TaskRow } from '../../platform/db/schema.js';
import { cancelWorkflow, isOpen, listForciblyClosed, workflowState } from '../../platform/temporal/calls.js';
import { fillSlots, sendGrants } from '../queue/queue.js';
import type { Services } from '../services.js';
import { ensureControllerNotified } from '../tasks/notify-controller.js';
import { startWorkflow } from '../tasks/start-workflow.js';
import { recordEnding } from './ending.js';

// Temporal's list lags, and can lose a workflow altogether, so a few tasks are also looked up in turn.
const LOOK_BACK_MS = 10 * 60_000;
const LOOKED_UP_PER_SWEEP = 10;
const BATCH = 200;

function endingFor(state: string | undefined): Ending {
  if (state === 'TIMED_OUT')
    return { reason: 'timeout', error: 'The workflow passed the time-out given at its start in Temporal.' };
  if (state === 'TERMINATED') return { reason: 'terminated', error: 'The workflow was terminated in Temporal.' };
  return {
    reason: 'terminated',
    error: `The workflow is ${state ? 'closed' : 'gone'} in Temporal, and recorded no ending.`,
  };
}

/** A terminated workflow runs no code, so its last steps are taken here. */
async function endIfClosed(services: Services, task: TaskRow): Promise<void> {
  const { temporal } = services;
  const state = await workflowState(temporal, task);
  if (isOpen(state)) return;
  // Started before the ending is recorded, so that a crash in between repeats this. It waits for the ending.
  await ensureControllerNotified(services, task);
  await recordEnding(services, task.task_id, endingFor(state));
}

/** Delivers the starts, cancels and slots that a crash or an outage kept from Temporal. */
export async function resendToWorkflows(services: Services): Promise<void> {
  const { db, temporal } = services;
  const active = db.selectFrom('tasks').selectAll().where('ended_at', 'is', null).orderBy('seq').limit(BATCH);
  // A new task is on its way by itself.
  const overdue = active.where('created_at', '<', sql<Date>`now() - interval '2 seconds'`);
  const unstarted = await overdue.where('run_id', 'is', null).execute();
  await inParallel(unstarted, 10, (task) => startWorkflow(services, task));
  await inParallel(await active.where('cancel_requested', '=', true).execute(), 10, (task) =>
    cancelWorkflow(temporal, task),
  );
  await fillSlots(services);
  await sendGrants(services, await overdue.where('slot', '=', 'granted').execute());
}

/** Ends the tasks whose workflow is no longer running. */
export async function reconcileClosedWorkflows(services: Services, since: Date): Promise<void> {
  const { db, temporal } = services;
  const active = db.selectFrom('tasks').where('ended_at', 'is', null).where('run_id', 'is not', null);
  if (!(await active.select('task_id').limit(1).executeTakeFirst())) return;

  const due = active
    .select('task_id')
    .where('checked_at', '<', sql<Date>`now() - ${services.settings.sweepSeconds} * interval '1 second'`)
    .orderBy('checked_at')
    .limit(LOOKED_UP_PER_SWEEP);
  const inTurn = await db
    .updateTable('tasks')
    .set({ checked_at: sql`now()` })
    .where('task_id', 'in', due)
    .returningAll()
    .execute();
  await inParallel(inTurn, 10, (task) => endIfClosed(services, task));

  const closedRuns = await listForciblyClosed(temporal, new Date(since.getTime() - LOOK_BACK_MS));
  const closed = await active
    .selectAll()
    .where(sql<boolean>`run_id = any(${closedRuns}::text[])`)
    .execute();
  await inParallel(closed, 10, (task) => endIfClosed(services, task));
}
