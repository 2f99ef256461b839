/** Node's network errors often have their only useful message in `cause` or `errors`. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error instanceof AggregateError && !error.message) return describeError(error.errors[0]);
  if (error.message === 'fetch failed' && error.cause) return describeError(error.cause);
  return error.message || errorCode(error) || error.name;
}

/** Whether a write failed because the disk, or the user's quota on it, is full. */
export function isOutOfSpace(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT'].includes(errorCode(error) ?? '');
}

export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' ? code : undefined;
}
