import { truncate } from '../../lib/text.js';

/** Each `code` of an API error. Programs match on codes, so never rename or remove one. */
export const API_ERRORS = {
  invalid_request: {
    status: 400,
    meaning: 'The body, query, path or a header is not valid; `validation_errors` lists the problems.',
  },
  session_not_resumable: {
    status: 400,
    meaning: 'The `session_id` names no session, or one whose agent cannot be resumed.',
  },
  invalid_api_key: { status: 401, meaning: 'The API key is missing, wrong or revoked.' },
  insufficient_role: { status: 403, meaning: "The API key's role does not allow this route." },
  invalid_token: { status: 403, meaning: 'The token of an agent or a warm pod is missing, wrong or no longer valid.' },
  invalid_signature: { status: 403, meaning: "The callback's signature is missing or wrong." },
  invalid_link: { status: 403, meaning: 'A signed or secret URL is wrong or has expired.' },
  wake_not_allowed: { status: 403, meaning: "A trigger's command tried to arrange a wake-up." },
  not_found: { status: 404, meaning: 'The task, session, file or other thing that the request names does not exist.' },
  route_not_found: { status: 404, meaning: 'No route has this method and path.' },
  task_id_taken: { status: 409, meaning: 'The `task_id` belongs to a task with another request.' },
  task_ended: { status: 409, meaning: 'The task has ended or was cancelled.' },
  task_active: { status: 409, meaning: 'The task has not ended; cancel it first.' },
  task_cleaning_up: { status: 409, meaning: 'The task has ended and is still being cleaned up; try again shortly.' },
  attempt_ended: { status: 409, meaning: 'The attempt that the token belongs to has ended.' },
  input_not_expected: { status: 409, meaning: 'The agent cannot take this answer or message now.' },
  offset_mismatch: {
    status: 409,
    meaning: 'A batch of events or a log chunk does not start where the last one ended.',
  },
  upload_completed: { status: 409, meaning: 'The upload is complete, so its bytes cannot change.' },
  upload_empty: { status: 409, meaning: 'The upload has no bytes yet.' },
  trigger_not_waiting: { status: 409, meaning: 'The trigger has already fired or ended, or its fire URL is paused.' },
  name_taken: {
    status: 409,
    meaning: 'An API key, live or revoked, already has this name, or a trigger or a webhook this slug.',
  },
  built_in: { status: 409, meaning: 'A built-in registry entry or the root key cannot be removed.' },
  in_use: {
    status: 409,
    meaning: 'Something still uses the session or the registry entry; `used_by` lists the users of an entry.',
  },
  limit_reached: { status: 409, meaning: 'No more output files, tags, webhooks or wake-ups can be added.' },
  not_applicable: { status: 409, meaning: 'The action does not apply to this task, trigger or server.' },
  edit_conflict: { status: 412, meaning: 'The thing has changed since the `ETag` in `If-Match` was read.' },
  warm_pod_retired: { status: 410, meaning: 'The warm pod has been taken out of its pool.' },
  too_large: { status: 413, meaning: 'The body, file or event stream is over its size limit.' },
  dependency_unavailable: {
    status: 422,
    meaning: 'A service that the task needs is missing, incomplete or unhealthy.',
  },
  idempotency_key_reused: { status: 422, meaning: 'The `Idempotency-Key` was sent with another request before.' },
  runner_too_old: { status: 422, meaning: "The runner in the agent's image lacks a feature that the task needs." },
  queue_full: { status: 429, meaning: 'The queue is full; try again after `Retry-After` seconds.' },
  too_many_triggers: { status: 429, meaning: "The limit of active triggers, or of one trigger's runs, is reached." },
  rate_limited: {
    status: 429,
    meaning:
      'Too many callbacks from this address, POSTs to a fire URL, or diagnoses; try again after `Retry-After` seconds.',
  },
  internal_error: { status: 500, meaning: 'The API failed unexpectedly; its log has the cause.' },
  unavailable: {
    status: 503,
    meaning: 'The database, Temporal or the object store is down, or the API is stopping; try again.',
  },
  disk_full: { status: 507, meaning: 'The disk of the embedded set-up is full; free some space, and try again.' },
} as const;

export type ApiErrorCode = keyof typeof API_ERRORS;

/** The body of every error answer, except on the routes in OpenAI's format. */
export interface ApiErrorBody {
  error: string;
  code: ApiErrorCode;
  validation_errors?: string[];
  used_by?: EntryUser[];
}

/** Something that names a registry entry, and fails without it. */
export interface EntryUser {
  kind: 'agent' | 'service' | 'tier' | 'trigger' | 'webhook' | 'task' | 'setting';
  id: string;
  name: string;
}

interface ApiErrorDetails {
  validationErrors?: string[];
  retryAfterSeconds?: number;
  usedBy?: EntryUser[];
  /** Replaces the code's own status, for an error that the HTTP framework or OpenAI's format defines. */
  status?: number;
}

/** An error that the API answers with. The code is for programs, and the message for people. */
export class ApiError extends Error {
  readonly status: number;

  constructor(
    readonly code: ApiErrorCode,
    message: string,
    readonly details: ApiErrorDetails = {},
  ) {
    super(message);
    this.status = details.status ?? API_ERRORS[code].status;
  }
}

export const MAX_ISSUES = 50;
/** An issue may quote the request. */
const MAX_ISSUE_CHARACTERS = 2000;

export function invalid(subject: string, issues: string[], code: ApiErrorCode = 'invalid_request'): ApiError {
  const validationErrors = issues.slice(0, MAX_ISSUES).map((issue) => truncate(issue, MAX_ISSUE_CHARACTERS));
  return new ApiError(code, `Invalid ${subject}.`, { validationErrors });
}

const CODES_BY_STATUS: Record<number, ApiErrorCode> = {
  400: 'invalid_request',
  401: 'invalid_api_key',
  404: 'not_found',
  413: 'too_large',
  500: 'internal_error',
};

/** The code of an error answer. An older server sends none and a proxy may send its own, so the status can stand in. */
export function codeOfAnswer(status: number, body: Partial<ApiErrorBody> | undefined): ApiErrorCode | undefined {
  const code = typeof body?.code === 'string' ? body.code : undefined;
  // An unknown code may also come from a newer server, so it is kept where the status says nothing.
  return code && Object.hasOwn(API_ERRORS, code) ? code : (CODES_BY_STATUS[status] ?? code);
}

/** What a 413 means when its body is not Longhaul's. */
export const PROXY_BODY_LIMIT =
  "A proxy in front of Longhaul refused the request for its size; raise the proxy's limit, such as nginx's client_max_body_size or ingress-nginx's proxy-body-size.";

/** Returns undefined for a body that is not JSON, such as a proxy's error page. */
export function parseErrorBody(text: string): Partial<ApiErrorBody> | undefined {
  try {
    return (JSON.parse(text) as Partial<ApiErrorBody> | null) ?? undefined;
  } catch {
    return undefined;
  }
}
