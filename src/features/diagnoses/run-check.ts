import type { Check } from '../../contract/api/diagnoses.js';
import { describeError } from '../../lib/errors.js';
import { withTimeout } from '../../lib/timing.js';

/** Under the 15 s after which Envoy ends a response, since the API makes its own checks within one. */
const CHECK_TIMEOUT_MS = 12_000;

/** A check throws what is wrong, and may return a note. */
export function runCheck(check: Promise<string | void>, timeoutMs: number = CHECK_TIMEOUT_MS): Promise<Check> {
  return withTimeout(timeoutMs, check).then(
    (note) => ({ ok: true, ...(note ? { note } : {}) }),
    (error: unknown) => ({ ok: false, error: describeError(error) }),
  );
}
