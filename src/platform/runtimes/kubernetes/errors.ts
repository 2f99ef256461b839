import type { V1Status } from '@kubernetes/client-node';
import { StepError } from '../../../contract/workflow/errors.js';
import { describeError } from '../../../lib/errors.js';
import { QuotaExceeded } from '../runtime.js';

/** An error response of the API server, with the `reason`, `message` and causes of its Status object. */
export class ClusterError extends Error {
  readonly reason: string;
  readonly causeReasons: string[];

  constructor(
    readonly status: number,
    body: unknown,
    readonly retryAfterSeconds?: number,
  ) {
    const { reason, message, details } = parseStatus(body);
    super(message ?? `HTTP ${status}`);
    this.reason = reason ?? '';
    this.causeReasons = details?.causes?.flatMap((cause) => cause.reason ?? []) ?? [];
  }
}

function parseStatus(body: unknown): V1Status {
  try {
    return ((typeof body === 'string' ? JSON.parse(body) : body) ?? {}) as V1Status;
  } catch {
    return {};
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ClusterError {
  return error instanceof ClusterError && statuses.includes(error.status);
}

export function ignoreMissing(error: unknown): undefined {
  if (!hasStatus(error, 404)) throw error;
  return undefined;
}

/** A 409 may also be a quota that was updated at the same moment, so the reason must match too. */
export function ignoreExisting(error: unknown): undefined {
  if (!hasStatus(error, 409) || error.reason !== 'AlreadyExists') throw error;
  return undefined;
}

/** The version is too old for the server, or too new for one that was restored from a backup. */
export function isUnusableVersion(error: unknown): boolean {
  return (
    error instanceof ClusterError && (error.status === 410 || error.causeReasons.includes('ResourceVersionTooLarge'))
  );
}

/**
 * Decides whether a failed launch waits, is retried or fails. Admission gives all its errors the status 403 and the
 * reason `Forbidden`, so only the text tells a quota or a missing service account from a policy.
 */
export function launchError(error: unknown): StepError {
  const message = describeError(error);
  const options = { cause: error };
  if (hasStatus(error, 403) && message.includes('exceeded quota')) return new QuotaExceeded(message, options);
  const quotaIsNew = hasStatus(error, 403) && message.includes('status unknown for quota');
  if (quotaIsNew || hasStatus(error, 409)) return new StepError('QuotaFullError', message, options);
  // A new namespace has no default service account for a moment.
  const isTransient = /error looking up service account [\w-]+\/default:/.test(message) || hasStatus(error, 408, 429);
  if (error instanceof ClusterError && error.status < 500 && !isTransient) {
    return new StepError('LaunchRefusedError', `Kubernetes refused the pod: ${message}`, options);
  }
  return new StepError('RuntimeUnavailableError', `Kubernetes is unavailable: ${message}`, options);
}
