// The package's `longhaul/client` export. It needs nothing but Node.
export type { AgentInput, TaskEvent } from '../contract/events.js';
export type { FileInfo } from '../contract/files.js';
export type { AttemptRecord, Submission, TaskPage, TaskRecord } from '../contract/record.js';
export type { TaskRequest } from '../contract/request.js';
export type { ResolvedRequest } from '../contract/resolved-request.js';
export { isEnded, type Reason, type Status } from '../contract/statuses.js';
export { Longhaul, type AppliedChange, type LogOptions, type TaskQuery } from './longhaul.js';
export { LonghaulError, type ClientOptions } from './transport.js';
