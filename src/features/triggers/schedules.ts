import {
  ScheduleAlreadyRunning,
  ScheduleNotFoundError,
  type ScheduleDescription,
  type ScheduleSpec,
} from '@temporalio/client';
import { invalid } from '../../contract/api/errors.js';
import { RUN_SCHEDULED_TRIGGER, triggerWorkflowIdFor } from '../../contract/workflow/trigger-names.js';
import { derivedId } from '../../lib/hashing.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { callTemporal } from '../../platform/temporal/calls.js';
import type { Temporal } from '../../platform/temporal/connect.js';
import type { Deps } from '../deps.js';
import { memoOf, needsRenewal, scheduleSpecOf } from './cron/spec.js';
import { previewOf } from './cron/preview.js';
import { markScheduleCompleted, recordAgreedPause, recordNextRun } from './lifecycle-store.js';
import { storeRun } from './runs.js';
import { countActiveTriggers, findTrigger } from './store.js';

/** Frozen: a repeat of a run's first step, by any release, must derive the same id. */
const runIdOf = (workflowId: string): string => derivedId('run', workflowId);

function ignoreNotFound(error: unknown): undefined {
  if (!(error instanceof ScheduleNotFoundError)) throw error;
}

/** Returns Temporal's error message if it rejects the spec. */
async function createSchedule(
  temporal: Temporal,
  trigger: TriggerRow,
  spec: ScheduleSpec,
): Promise<string | undefined> {
  const { trigger_id, paused } = trigger;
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
        memo: memoOf(trigger),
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

/** Whether a schedule for which Temporal has no next time is over: it has none by its own rules, and no run is left. */
async function isOver(db: Db, schedule: TriggerRow, { info, state, raw }: ScheduleDescription): Promise<boolean> {
  if (schedule.cron_meaning === 'cron' ? previewOf(schedule).next_times.length > 0 : state.paused) return false;
  // A run that Temporal is starting has no row yet, and would be skipped if its schedule had ended.
  if (Number(raw.info?.bufferSize ?? 0) > 0) return false;
  for (const { workflow } of info.runningActions)
    if (!(await findTrigger(db, runIdOf(workflow.workflowId)))) return false;
  return (await countActiveTriggers(db, schedule)) === 0;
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
  if (needsRenewal(trigger, found) || found.action.taskQueue !== taskQueue) {
    const [spec, memo] = [scheduleSpecOf(trigger), memoOf(trigger)];
    await callTemporal(temporal, () =>
      handle.update((previous) => ({ ...previous, spec, action: { ...previous.action, taskQueue, memo } })),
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
  if (next?.getTime() !== trigger.next_at?.getTime()) await recordNextRun(db, trigger, next);
  if (!next && (await isOver(db, trigger, found))) await markScheduleCompleted(db, trigger);
}

/** The first step of a workflow that a Temporal Schedule started. Returns the run's id, or null to skip the run. */
export async function beginScheduledRun(
  deps: Deps<'db' | 'temporal' | 'keyring'>,
  scheduleId: string,
  workflowId: string,
): Promise<string | null> {
  const trigger_id = runIdOf(workflowId);
  if (await findTrigger(deps.db, trigger_id)) return trigger_id;
  const schedule = await findTrigger(deps.db, scheduleId);
  if (!schedule) await removeSchedule(deps.temporal, scheduleId);
  if (schedule?.status !== 'waiting' || schedule.paused) return null;
  // The workflow is running already, so the run's first revision needs no sync.
  const run = { trigger_id, workflow_id: workflowId, told_revision: 1 };
  const stored = await deps.db.transaction().execute((db) => storeRun({ ...deps, db }, schedule, run));
  return stored ? trigger_id : null;
}
