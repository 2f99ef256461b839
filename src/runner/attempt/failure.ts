import type { Reason } from '../../contract/api/statuses.js';
import { RESTORE_FAILED_PREFIX } from '../../contract/runner/exits.js';

/** Ends the attempt with this reason, and with the message as the task's error. */
export class AttemptFailure extends Error {
  constructor(
    readonly reason: Reason,
    message: string,
  ) {
    super(message);
  }
}

export function restoreFailure(why: string): AttemptFailure {
  return new AttemptFailure('workspace_failed', `${RESTORE_FAILED_PREFIX}: ${why}`);
}
