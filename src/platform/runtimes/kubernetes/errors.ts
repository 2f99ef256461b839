import { StepError } from '../../../contract/workflow/errors.js';
import { describeError } from '../../../lib/errors.js';
import { QuotaExceeded } from '../runtime.js';

/** A refusal from the API server, with the `reason` and `message` of its Status object. */
export class ClusterError extends Error {
  readonly reason: string;

  constructor(
    readonly status: number,
    body: unknown,
    readonly retryAfterSeconds?: number,
  ) {
    const { reason, message } = parseStatus(body);
    super(message ?? `HTTP ${status}`);
    this.reason = reason ?? '';
  }
}

function parseStatus(body: unknown): { reason?: string; message?: string } {
  try {
    return ((typeof body === 'string' ? JSON.parse(body) : body) ?? {}) as { reason?: string; message?: string };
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

/** A 409 may also be a quota that was updated at the same moment, so the reason is read. */
export function ignoreExisting(error: unknown): undefined {
  if (!hasStatus(error, 409) || error.reason !== 'AlreadyExists') throw error;
  return undefined;
}

/** Sorts a failed launch into waiting, trying again and giving up. */
export function launchError(error: unknown): StepError {
  const words = describeError(error);
  const options = { cause: error };
  if (hasStatus(error, 403) && words.includes('exceeded quota')) return new QuotaExceeded(words, options);
  const quotaIsNew = hasStatus(error, 403) && words.includes('status unknown for quota');
  if (quotaIsNew || hasStatus(error, 409)) return new StepError('QuotaFullError', words, options);
  // A new namespace has no default service account for a moment.
  const passing = /error looking up service account .*\/default:/.test(words) || hasStatus(error, 408, 429);
  if (error instanceof ClusterError && error.status < 500 && !passing) {
    return new StepError('LaunchRefusedError', `Kubernetes refused the pod: ${words}`, options);
  }
  return new StepError('RuntimeUnavailableError', `Kubernetes is unavailable: ${words}`, options);
}
