/** Each `code` of an API error, with its HTTP status. Programs match on these, so they are only added to. */
export const API_ERROR_STATUSES = {
  invalid_request: 400,
  session_not_resumable: 400,
  invalid_api_key: 401,
  insufficient_role: 403,
  invalid_token: 403,
  invalid_signature: 403,
  invalid_link: 403,
  wake_not_allowed: 403,
  not_found: 404,
  route_not_found: 404,
  task_id_taken: 409,
  task_ended: 409,
  task_active: 409,
  task_cleaning_up: 409,
  attempt_ended: 409,
  input_not_expected: 409,
  offset_mismatch: 409,
  upload_completed: 409,
  upload_empty: 409,
  trigger_not_waiting: 409,
  name_taken: 409,
  built_in: 409,
  in_use: 409,
  limit_reached: 409,
  not_applicable: 409,
  warm_pod_retired: 410,
  too_large: 413,
  dependency_unavailable: 422,
  runner_too_old: 422,
  queue_full: 429,
  too_many_triggers: 429,
  rate_limited: 429,
  internal_error: 500,
  unavailable: 503,
} as const;

export type ApiErrorCode = keyof typeof API_ERROR_STATUSES;

interface ApiErrorDetails {
  validationErrors?: string[];
  retryAfterSeconds?: number;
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
    this.status = details.status ?? API_ERROR_STATUSES[code];
  }
}

export function invalid(subject: string, validationErrors: string[], code: ApiErrorCode = 'invalid_request'): ApiError {
  return new ApiError(code, `Invalid ${subject}.`, { validationErrors });
}
