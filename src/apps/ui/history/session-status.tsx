import type { VNode } from 'preact';
import type { Session } from '../../../contract/api/sessions.js';
import { Status } from '../parts/badge.js';

/** An imported session has no status until a task continues it. */
export function SessionStatus({ session: { status, needs_input, warning_count } }: { session: Session }): VNode | null {
  return status && <Status status={needs_input ? 'needs_input' : status} warnings={warning_count} />;
}
