import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { isEnded } from '../../contract/api/statuses.js';
import type { RefusedCallback } from '../../contract/runner/callback.js';
import { isObject, storable, truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { AgentCaller } from '../tasks/authenticate.js';
import { specOf } from '../tasks/store.js';

const MAX_CAUSE_CHARACTERS = 500;

const MAX_ERROR_CHARACTERS = 4000;

const CURES: Record<number, string | undefined> = {
  400: 'Send a JSON object with only the fields of a callback.',
  403: 'Sign "<task id>:<raw body>" with LONGHAUL_CALLBACK_KEY, which needs the same CALLBACK_SIGNING_KEY on the API and the workers.',
  413: 'Put large results in the store, and name them in result_key.',
};

function describeRefusal({ status, message, details }: ApiError): string {
  const issues = details.validationErrors?.join('; ');
  const cause = truncate(storable(issues ? `${message} ${issues}.` : message), MAX_CAUSE_CHARACTERS);
  return `HTTP ${status}: ${cause} ${CURES[status] ?? (status >= 500 ? 'Repeat a callback that gets a 5xx.' : '')}`.trim();
}

/** Remembers the refusal for the attempt's ending. `body` is undefined if it could not be read. */
export async function noteRefusedCallback(
  db: Db,
  { task, attempt }: AgentCaller,
  refusal: ApiError,
  body: unknown,
): Promise<void> {
  // The runner repeats its callback through an outage, and leaves its verdict besides.
  if (refusal.status >= 500 && specOf(task).runnerType !== undefined) return;
  const { status, error_message, error } = isObject(body) ? body : ({} as Record<string, unknown>);
  const words = error_message || error;
  const refused: RefusedCallback = {
    ...(isEnded(status) && { status }),
    ...(typeof words === 'string' && { error: truncate(storable(words), MAX_ERROR_CHARACTERS) }),
    refusal: describeRefusal(refusal),
  };
  const toldOfFailure = refused.status !== undefined && refused.status !== 'completed';
  await db
    .updateTable('attempts')
    .set({ refused_callback: JSON.stringify(refused) })
    .where((where) => where.and({ task_id: attempt.task_id, attempt: attempt.attempt, called_back: false }))
    .where('reason', 'is', null)
    // Only an accepted callback takes back a reported failure.
    .$if(!toldOfFailure, (query) =>
      query.where(sql<boolean>`coalesce(refused_callback->>'status', 'completed') = 'completed'`),
    )
    .execute();
}
