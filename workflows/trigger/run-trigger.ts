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
import { quick } from '../activity-calls.js';

/** A poll adds about twenty events each time, so this keeps a replay short. */
const MAX_EVENTS = 200;
/** A worker's clock may be behind Temporal's, and must not make a workflow spin. */
const SHORTEST_WAIT_MS = 100;

const changedSignal = defineSignal(TRIGGER_CHANGED);

/** Takes a trigger from its waiting to its response. Between steps it sleeps until a time, or until there is news. */
export async function runTrigger(triggerId: string): Promise<TriggerStatus> {
  let changed = false;
  setHandler(changedSignal, () => void (changed = true));
  while (workflowInfo().historyLength < MAX_EVENTS) {
    changed = false;
    const state = await quick('Advance the trigger', (steps) => steps.advanceTrigger(triggerId));
    setCurrentDetails(`The trigger's status is ${state.status}.`);
    if ('ended' in state) {
      if (state.status !== 'failed') return state.status;
      throw ApplicationFailure.nonRetryable("The trigger failed; its record's `error` says why.", 'TriggerFailed');
    }
    if (state.until === null) await condition(() => changed);
    else {
      const wait = Math.max(state.until - Date.now(), SHORTEST_WAIT_MS);
      await condition(() => changed, wait, { summary: `Until ${new Date(state.until).toISOString()}` });
    }
  }
  return makeContinueAsNewFunc<typeof runTrigger>({ workflowType: RUN_TRIGGER })(triggerId);
}

/** What a Temporal Schedule starts: one run, which is a trigger that has fired. */
export async function runScheduledTrigger(scheduleId: string): Promise<TriggerStatus | 'skipped'> {
  const { workflowId } = workflowInfo();
  const triggerId = await quick('Begin the run', (steps) => steps.beginScheduledRun(scheduleId, workflowId));
  return triggerId ? runTrigger(triggerId) : 'skipped';
}
