import type { Reason } from './statuses.js';

/** A refusal that the API answers with this status and message. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly details: { validationErrors?: string[]; retryAfterSeconds?: number } = {},
  ) {
    super(message);
  }
}

export function invalid(subject: string, validationErrors: string[]): Refusal {
  return new Refusal(400, `Invalid ${subject}.`, { validationErrors });
}

/** The types under which a step's failure appears in Temporal, and in `non_retryable_error_types`. */
export const STEP_ERRORS = {
  InvalidTaskError: { retryable: false, reason: 'invalid_task' },
  QueueFullError: { retryable: false, reason: 'queue_full' },
  DependencyError: { retryable: false, reason: 'dependency_unavailable' },
  BriefAssemblyError: { retryable: false, reason: 'brief_assembly_failed' },
  ImageResolutionError: { retryable: false, reason: 'image_unavailable' },
  ConfigError: { retryable: false, reason: 'config_error' },
  LaunchRefusedError: { retryable: false, reason: 'launch_failed' },
  StoreUnavailableError: { retryable: true, reason: 'brief_assembly_failed' },
  RuntimeUnavailableError: { retryable: true, reason: 'launch_failed' },
  QuotaFullError: { retryable: true, reason: 'launch_failed' },
  PodPaceError: { retryable: true, reason: 'launch_failed' },
  WorkerStoppedError: { retryable: true, reason: 'launch_failed' },
  DatabaseUnavailableError: { retryable: true, reason: 'launch_failed' },
} as const satisfies Record<string, { retryable: boolean; reason: Reason }>;

export type StepErrorType = keyof typeof STEP_ERRORS;

export class StepError extends Error {
  constructor(
    readonly type: StepErrorType,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Node's network errors often keep their only useful words in `cause` or `errors`. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error instanceof AggregateError && !error.message) return describeError(error.errors[0]);
  if (error.message === 'fetch failed' && error.cause) return describeError(error.cause);
  return error.message || errorCode(error) || error.name;
}

export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' ? code : undefined;
}
