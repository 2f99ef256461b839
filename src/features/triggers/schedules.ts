import { ScheduleAlreadyRunning, ScheduleNotFoundError, type ScheduleSpec } from '@temporalio/client';
import { invalid } from '../../contract/api/errors.js';
import { RUN_SCHEDULED_TRIGGER, triggerWorkflowIdFor } from '../../contract/workflow/trigger-names.js';
import { derivedId } from '../../lib/hashing.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { callTemporal } from '../../platform/temporal/calls.js';
import type { Temporal } from '../../platform/temporal/connect.js';
import type { Deps } from '../deps.js';
import { needsRenewal, scheduleSpecOf } from './cron/spec.js';
import { countRunAndSync, recordAgreedPause, recordNextRun } from './lifecycle-store.js';
import { openRequests, sealRequests } from './requests.js';
import { findTrigger, insertTrigger } from './store.js';

function ignoreNotFound(error: unknown): undefined {
  if (!(error instanceof ScheduleNotFoundError)) throw error;
}

/** Returns Temporal's error message if it rejects the spec. */
async function createSchedule(
  temporal: Temporal,
  { trigger_id, paused }: TriggerRow,
  spec: ScheduleSpec,
): Promise<string | undefined> {
  const id = triggerWorkflowIdFor(trigger_id);
  try {
    await temporal.schedule.create({
      scheduleId: id,
      spec,
      action: {
        type: 'startWorkflow',
        workflowType: RUN_SCHEDULED_TRIGGER,
        workflowId: id,
        taskQueue: temporal.queueName,
        args: [trigger_id],
      },
      // A run's workflow lasts until its task ends, so SKIP prevents overlapping tasks.
      // It also limits the catch-up after an outage to one run.
      policies: { overlap: 'SKIP' },
      state: { paused },
    });
  } catch (error) {
    // The SDK throws a TypeError for a spec that the server rejects.
    if (error instanceof TypeError) return error.message;
    if (!(error instanceof ScheduleAlreadyRunning)) throw error;
  }
  return undefined;
}

function removeSchedule(temporal: Temporal, triggerId: string): Promise<void> {
  return callTemporal(temporal, () =>
    temporal.schedule.getHandle(triggerWorkflowIdFor(triggerId)).delete().catch(ignoreNotFound),
  );
}

/**
 * Makes the Temporal Schedule agree with the row, except that the row follows a pause or an unpause that was made in
 * Temporal. Throws an `ApiError` if the cron expression is unusable.
 */
export async function syncSchedule({ db, temporal }: Deps<'db' | 'temporal'>, trigger: TriggerRow): Promise<void> {
  const { trigger_id, told_paused } = trigger;
  if (trigger.ended_at) return removeSchedule(temporal, trigger_id);
  const handle = temporal.schedule.getHandle(triggerWorkflowIdFor(trigger_id));
  let found = await callTemporal(temporal, () => handle.describe().catch(ignoreNotFound));
  if (!found) {
    const spec = scheduleSpecOf(trigger);
    const rejection = await callTemporal(temporal, () => createSchedule(temporal, trigger, spec));
    if (rejection) throw invalid('trigger', [`cron: must be such as "0 9 * * MON-FRI" (${rejection})`]);
    found = await callTemporal(temporal, () => handle.describe());
  }
  const taskQueue = temporal.queueName;
  if (needsRenewal(trigger, found.spec) || found.action.taskQueue !== taskQueue) {
    const spec = scheduleSpecOf(trigger);
    await callTemporal(temporal, () =>
      handle.update((previous) => ({ ...previous, spec, action: { ...previous.action, taskQueue } })),
    );
    found = await callTemporal(temporal, () => handle.describe());
  }
  const paused = trigger.paused === told_paused ? found.state.paused : trigger.paused;
  if (found.state.paused !== paused) {
    await callTemporal(temporal, () => (paused ? handle.pause() : handle.unpause()));
    found = await callTemporal(temporal, () => handle.describe());
  }
  if (paused !== told_paused) await recordAgreedPause(db, trigger, paused);
  const [next = null] = found.info.nextActionTimes;
  if (!next && !paused && trigger.fire_count === 0 && found.info.numActionsTaken === 0) {
    await removeSchedule(temporal, trigger_id);
    throw invalid('trigger', ['cron: names no time in the future']);
  }
  if (next?.getTime() !== trigger.next_at?.getTime()) await recordNextRun(db, trigger, next);
}

/** Stores one run of a schedule, as a trigger that has fired. Returns undefined if the schedule was cancelled meanwhile. */
export function storeRun(
  { db, keyring }: Deps<'db' | 'keyring'>,
  schedule: TriggerRow,
  run: Pick<TriggerRow, 'trigger_id' | 'workflow_id'> & { told_revision?: number },
): Promise<TriggerRow | undefined> {
  const { name, mode, session_id, agent, created_by } = schedule;
  const sealed_requests = sealRequests(keyring, run.trigger_id, openRequests(keyring, schedule));
  const copied = { name, mode, session_id, agent, created_by, sealed_requests, terms: JSON.stringify(schedule.terms) };
  return db.transaction().execute(async (transaction) => {
    const fired_at = new Date();
    if (!(await countRunAndSync(transaction, schedule, fired_at))) return undefined;
    // A concurrent repeat fails on the primary key, which rolls back its count. Its retry then finds the run.
    return insertTrigger(transaction, {
      ...run,
      ...copied,
      schedule_id: schedule.trigger_id,
      status: 'fired',
      fired_at,
      fire_count: 1,
    });
  });
}

/** The first step of a workflow that a Temporal Schedule started. Returns the run's id, or null to skip the run. */
export async function beginScheduledRun(
  deps: Deps<'db' | 'temporal' | 'keyring'>,
  scheduleId: string,
  workflowId: string,
): Promise<string | null> {
  // Frozen: a repeat of this step, by any release, must derive the same id.
  const trigger_id = derivedId('run', workflowId);
  if (await findTrigger(deps.db, trigger_id)) return trigger_id;
  const schedule = await findTrigger(deps.db, scheduleId);
  if (!schedule) await removeSchedule(deps.temporal, scheduleId);
  if (schedule?.status !== 'waiting' || schedule.paused) return null;
  // The workflow is running already, so the run's first revision needs no sync.
  const run = await storeRun(deps, schedule, { trigger_id, workflow_id: workflowId, told_revision: 1 });
  return run ? trigger_id : null;
}
