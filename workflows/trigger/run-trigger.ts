import {
  ApplicationFailure,
  condition,
  defineSignal,
  makeContinueAsNewFunc,
  setCurrentDetails,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { TriggerStatus } from '../../src/contract/api/triggers.js';
import { RUN_TRIGGER, TRIGGER_CHANGED } from '../../src/contract/workflow/trigger-names.js';
import { tryLocalFirst } from '../activity-calls.js';

/** The workflow continues as new after this many. Each poll adds about twenty, and a short history replays quickly. */
const MAX_EVENTS = 200;
/** Keeps the loop from spinning when a worker's clock is behind Temporal's. */
const MIN_WAIT_MS = 100;

const changedSignal = defineSignal(TRIGGER_CHANGED);

/** Drives a trigger until it ends. Between steps it sleeps until a due time, or until its record changes. */
export async function runTrigger(triggerId: string): Promise<TriggerStatus> {
  let changed = false;
  setHandler(changedSignal, () => void (changed = true));
  while (workflowInfo().historyLength < MAX_EVENTS) {
    changed = false;
    const state = await tryLocalFirst('Advance the trigger', (activities) => activities.advanceTrigger(triggerId));
    setCurrentDetails(`The trigger's status is ${state.status}.`);
    if ('ended' in state) {
      if (state.status !== 'failed') return state.status;
      throw ApplicationFailure.nonRetryable("The trigger failed; its record's `error` says why.", 'TriggerFailed');
    }
    if (state.until === null) await condition(() => changed);
    else {
      const wait = Math.max(state.until - Date.now(), MIN_WAIT_MS);
      await condition(() => changed, wait, { summary: `Until ${new Date(state.until).toISOString()}` });
    }
  }
  return makeContinueAsNewFunc<typeof runTrigger>({ workflowType: RUN_TRIGGER })(triggerId);
}

/** One run of a Temporal Schedule. The run is stored as a trigger that has already fired. */
export async function runScheduledTrigger(scheduleId: string): Promise<TriggerStatus | 'skipped'> {
  const { workflowId } = workflowInfo();
  const triggerId = await tryLocalFirst('Begin the run', (activities) =>
    activities.beginScheduledRun(scheduleId, workflowId),
  );
  return triggerId ? runTrigger(triggerId) : 'skipped';
}
