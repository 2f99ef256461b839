// The package's `longhaul/client` export, which is also packed alone. Its code and its types need nothing but Node.
export type { ApiErrorCode } from '../contract/api/errors.js';
export { isEnded } from '../contract/api/statuses.js';
export { ExactNumber, stringifyExact } from '../lib/exact-json.js';
export { LonghaulError } from './error.js';
export type * from './generated/types.js';
export {
  Longhaul,
  type ApplyOptions,
  type DrainOptions,
  type SubmitOptions,
  type TaskFilter,
  type TaskQuery,
} from './longhaul.js';
export type { AnswerOf, OperationId, RequestOf } from './operations.js';
export type { EventOptions, LogOptions } from './streams.js';
export type { ClientOptions, TraceOptions } from './transport.js';
