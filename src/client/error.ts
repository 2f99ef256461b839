import type { ApiErrorCode, EntryUser } from '../contract/api/errors.js';

export class LonghaulError extends Error {
  override readonly name = 'LonghaulError';
  /** With the code `in_use`, what still uses the registry entry. */
  readonly usedBy: EntryUser[];

  constructor(
    message: string,
    /** The HTTP status, or 0 where the server was not reached. */
    readonly status: number,
    readonly validationErrors: string[] = [],
    readonly retryAfterSeconds?: number,
    /** What went wrong, for a program to match on. Undefined if the server was not reached or gave no code. */
    readonly code?: ApiErrorCode,
    { usedBy = [], ...options }: { usedBy?: EntryUser[]; cause?: unknown } = {},
  ) {
    super([message, ...validationErrors].join('\n  '), options);
    this.usedBy = usedBy;
  }

  /** Whether the error is transient, so that a retry may succeed. */
  get isPassing(): boolean {
    return this.status === 0 || this.status > 500;
  }
}
