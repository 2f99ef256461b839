import type { ChatErrorBody } from '../contract/chat.js';
import { Refusal } from '../contract/errors.js';
import type { Reason } from '../contract/statuses.js';
import type { TaskRow } from '../db/schema.js';

/** A refusal with OpenAI's `code` and `param`. `isFinal` tells a client that asking again is of no use. */
export class ChatRefusal extends Refusal {
  constructor(
    status: number,
    message: string,
    readonly more: { code: string; param?: string; isFinal?: boolean },
  ) {
    super(status, message);
  }
}

export function isFinal(error: unknown): error is ChatRefusal {
  return error instanceof ChatRefusal && error.more.isFinal === true;
}

const CANNOT_RUN: Reason[] = [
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

export function failureOf({ task_id, status, reason, error }: TaskRow): ChatRefusal {
  const byStatus = status === 'cancelled' ? 409 : status === 'timed_out' ? 504 : 502;
  return new ChatRefusal(
    reason && CANNOT_RUN.includes(reason) ? 503 : byStatus,
    `Task ${task_id} ended as ${status} (${reason})${error ? `: ${error}` : '.'}`,
    { code: reason ?? status, isFinal: true },
  );
}

const TYPES: Record<number, string> = { 401: 'authentication_error', 403: 'permission_error', 429: 'rate_limit_error' };
const CODES: Record<number, string> = { 401: 'invalid_api_key', 429: 'rate_limit_exceeded' };

export function envelopeFor(refusal: Refusal): ChatErrorBody {
  const { status, message, details } = refusal;
  const more = refusal instanceof ChatRefusal ? refusal.more : undefined;
  const faults = details.validationErrors ?? [];
  return {
    error: {
      message: faults.length > 0 ? `${message} ${faults.join('; ')}` : message,
      type: TYPES[status] ?? (status < 500 ? 'invalid_request_error' : 'server_error'),
      param: more?.param ?? /^([\w.]+):/.exec(faults[0] ?? '')?.[1] ?? null,
      code: more?.code ?? CODES[status] ?? null,
    },
  };
}
