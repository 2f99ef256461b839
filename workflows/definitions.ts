// The package's `longhaul/workflow` export. It is safe to import from clients and from workflow code.
import type { QueryDefinition, SignalDefinition } from '@temporalio/common';
import type { TaskRecord, TaskResult } from '../src/contract/api/record.js';
import type { TaskRequest } from '../src/contract/api/request.js';
import type { CallbackPayload } from '../src/contract/runner/callback.js';
import { SIGNALS, STATUS_QUERY } from '../src/contract/workflow/names.js';
import type { Observation, SignalOrigin, WorkflowStatus } from '../src/contract/workflow/progress.js';

export { RUN_TASK, TASK_QUEUE, workflowIdFor } from '../src/contract/workflow/names.js';
export type { Reason, Status } from '../src/contract/api/statuses.js';
export type { CallbackPayload, TaskRecord, TaskRequest, TaskResult, WorkflowStatus };

export type RunTask = (request: TaskRequest) => Promise<TaskResult>;

// Built by hand, because `defineSignal` would load the workflow SDK into every client.
function signal<Args extends unknown[]>(name: string): SignalDefinition<Args> {
  return { type: 'signal', name } as SignalDefinition<Args>;
}

export const checkInSignal = signal<[origin?: SignalOrigin]>(SIGNALS.checkIn);
export const callbackSignal = signal<[payload: CallbackPayload, origin?: SignalOrigin]>(SIGNALS.callback);
export const statusQuery = { type: 'query', name: STATUS_QUERY } as QueryDefinition<WorkflowStatus>;

/** Sent by Longhaul's workers, and not meant for callers. */
export const observedSignal = signal<[observation: Observation, origin: SignalOrigin]>(SIGNALS.observed);
/** Sent by Longhaul's queue, and not meant for callers. */
export const slotGrantedSignal = signal<[afterAttempt?: number]>(SIGNALS.slotGranted);
/** Sent by Longhaul's workers, and not meant for callers. */
export const needsInputSignal = signal<[needsInput: boolean]>(SIGNALS.needsInput);
/** Sent by Longhaul's API, and not meant for callers. */
export const mayParkSignal = signal<[origin: SignalOrigin]>(SIGNALS.mayPark);
/** Sent by Longhaul's API and workers, and not meant for callers. */
export const answeredSignal = signal<[origin: SignalOrigin]>(SIGNALS.answered);
