// The package's `longhaul/client` export. It needs nothing but Node.
export type { AgentInput, TaskEvent } from '../contract/runner/events.js';
export type { ApiErrorCode } from '../contract/api/errors.js';
export type { FileInfo } from '../contract/api/file-schemas.js';
export type { Phase } from '../contract/api/phases.js';
export type { QueueStatus } from '../contract/api/queue.js';
export type { AttemptRecord, Submission, TaskPage, TaskRecord } from '../contract/api/record.js';
export type { TaskRequest } from '../contract/api/request.js';
export type { ResolvedRequest } from '../contract/api/resolved-request.js';
export { isEnded, type Reason, type Status } from '../contract/api/statuses.js';
export type { BulkCancel, BulkCancelRequest, TaskFilter } from '../contract/api/task-filter.js';
export type { PhaseTiming, TaskTimings } from '../contract/api/timings.js';
export { Longhaul, type AppliedChange, type DrainOptions, type SubmitOptions, type TaskQuery } from './longhaul.js';
export type { EventOptions, LogOptions } from './streams.js';
export { ExactNumber, stringifyExact } from '../lib/exact-json.js';
export { LonghaulError } from './error.js';
export type { ClientOptions, TraceOptions } from './transport.js';
