import type { ChatErrorBody } from '../../contract/api/chat.js';
import { ApiError } from '../../contract/api/errors.js';
import type { Reason } from '../../contract/api/statuses.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';

/** An error with OpenAI's `code` and `param`. `isFinal` means that a retry would get the same error. */
export class ChatError extends ApiError {
  constructor(
    status: number,
    message: string,
    readonly openAi: { code: string; param?: string; isFinal?: boolean },
  ) {
    super(status < 500 ? 'invalid_request' : 'unavailable', message, { status });
  }
}

export function isFinal(error: unknown): error is ChatError {
  return error instanceof ChatError && error.openAi.isFinal === true;
}

/** The agent never got to work, which a client sees as an unavailable service. */
const START_FAILURES: Reason[] = [
  'dependency_unavailable',
  'brief_assembly_failed',
  'image_unavailable',
  'unschedulable',
  'start_timeout',
  'launch_failed',
  'config_error',
  'workspace_failed',
  'setup_failed',
];

export function errorForEndedTask({ task_id, status, reason, error }: TaskRow): ChatError {
  const byStatus = status === 'cancelled' ? 409 : status === 'timed_out' ? 504 : 502;
  return new ChatError(
    reason && START_FAILURES.includes(reason) ? 503 : byStatus,
    `Task ${task_id} ended as ${status} (${reason})${error ? `: ${error}` : '.'}`,
    { code: reason ?? status, isFinal: true },
  );
}

// OpenAI's format derives these from the status.
const TYPES: Record<number, string> = { 401: 'authentication_error', 403: 'permission_error', 429: 'rate_limit_error' };
const CODES: Record<number, string> = { 401: 'invalid_api_key', 429: 'rate_limit_exceeded' };

export function toOpenAiError(error: ApiError): ChatErrorBody {
  const { status, message, details } = error;
  const openAi = error instanceof ChatError ? error.openAi : undefined;
  const issues = details.validationErrors ?? [];
  return {
    error: {
      message: issues.length > 0 ? `${message} ${issues.join('; ')}` : message,
      type: TYPES[status] ?? (status < 500 ? 'invalid_request_error' : 'server_error'),
      param: openAi?.param ?? /^([\w.]+):/.exec(issues[0] ?? '')?.[1] ?? null,
      code: openAi?.code ?? CODES[status] ?? null,
    },
  };
}
