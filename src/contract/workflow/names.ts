/** The default. An installation can choose another with `LONGHAUL_TASK_QUEUE`. */
export const TASK_QUEUE = 'longhaul';
export const RUN_TASK = 'runTask';
export const NOTIFY_CONTROLLER = 'notifyController';

export const SIGNALS = {
  checkIn: 'checkIn',
  callback: 'callback',
  observed: 'agentObserved',
  slotGranted: 'slotGranted',
  needsInput: 'needsInput',
  mayPark: 'mayPark',
  answered: 'answered',
} as const;
export const STATUS_QUERY = 'status';

export const AGENT_ATTRIBUTE = 'LonghaulAgent';
export const STATUS_ATTRIBUTE = 'LonghaulStatus';

export const SIGNATURE_HEADER = 'x-kohakku-signature';

export function workflowIdFor(taskId: string): string {
  return `task-${taskId}`;
}

export function notifyWorkflowIdFor(taskId: string): string {
  return `notify-${taskId}`;
}

/** The header in which the OpenTelemetry interceptors of Temporal's SDKs send a trace context. */
export const TRACE_HEADER = '_tracer-data';
