import type { Reason } from '../api/statuses.js';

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
