// A callback that the API refuses leaves the ending to the exit code, which may say the opposite.
import { sql } from 'kysely';
import type { RefusedCallback } from '../../contract/callback.js';
import type { Refusal } from '../../contract/errors.js';
import type { Ending } from '../../contract/progress.js';
import { isEnded } from '../../contract/statuses.js';
import { isObject, storable, truncate } from '../../contract/text.js';
import type { Db } from '../../db/schema.js';
import { specOf } from '../rows.js';
import type { Caller } from './authenticate.js';

const MAX_CAUSE_CHARACTERS = 500;
const MAX_ERROR_CHARACTERS = 4000;

const CURES: Record<number, string | undefined> = {
  400: 'Send a JSON object with only the fields of a callback.',
  403: 'Sign "<task id>:<raw body>" with LONGHAUL_CALLBACK_KEY, which needs the same CALLBACK_SIGNING_KEY on the API and the workers.',
  413: 'Put large results in the store, and name them in result_key.',
};

function describeRefusal({ status, message, details }: Refusal): string {
  const faults = details.validationErrors?.join('; ');
  const cause = truncate(storable(faults ? `${message} ${faults}.` : message), MAX_CAUSE_CHARACTERS);
  return `HTTP ${status}: ${cause} ${CURES[status] ?? (status >= 500 ? 'Repeat a callback that gets a 5xx.' : '')}`.trim();
}

/** Remembers the refusal for the attempt's ending. `body` is undefined if it could not be read. */
export async function noteRefusedCallback(
  db: Db,
  { task, attempt }: Caller,
  refusal: Refusal,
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

export function refusalWarning({ status, refusal }: RefusedCallback): string {
  return `The agent's ${status ? `'${status}' ` : ''}callback was refused with ${refusal}`;
}

/**
 * A refused callback is trusted only to take a success away. One whose status cannot be read may have told of a
 * failure, so it does that too. The runner's verdict is its own word on the ending, and stands.
 */
export function afterRefusal(ending: Ending, refused: RefusedCallback): Ending {
  if (ending.fromRunner || refused.status === 'completed') return ending;
  const said = refused.error ? ` Its error message was: ${refused.error}` : '';
  const error = `${refusalWarning(refused)}${said}`;
  if (ending.reason === 'agent_done') return { ...ending, reason: 'agent_failed', error };
  return ending.reason === 'agent_failed' ? { ...ending, error: `${ending.error} ${error}` } : ending;
}
