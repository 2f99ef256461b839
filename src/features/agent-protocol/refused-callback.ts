import type { ApiError } from '../../contract/api/errors.js';
import { isEnded } from '../../contract/api/statuses.js';
import type { RefusedCallback } from '../../contract/runner/callback.js';
import { isObject, storable, truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import { recordRefusedCallback } from '../attempts/store/evidence.js';
import { refOf } from '../attempts/store/lookups.js';
import type { AgentCaller } from '../tasks/authenticate.js';
import { specOf } from '../tasks/spec.js';

const MAX_CAUSE_CHARACTERS = 500;
const MAX_ERROR_CHARACTERS = 4000;

const REMEDIES: Record<number, string | undefined> = {
  400: 'Send a JSON object with only the fields of a callback.',
  403: 'Sign "<task id>:<raw body>" with LONGHAUL_CALLBACK_KEY, which needs the same CALLBACK_SIGNING_KEY on the API and the workers.',
  413: 'Put large results in the store, and name them in result_key.',
};

function describeApiError({ status, message, details }: ApiError): string {
  const issues = details.validationErrors?.join('; ');
  const cause = truncate(storable(issues ? `${message} ${issues}.` : message), MAX_CAUSE_CHARACTERS);
  const remedy = REMEDIES[status] ?? (status >= 500 ? 'Repeat a callback that gets a 5xx.' : '');
  return `HTTP ${status}: ${cause} ${remedy}`.trim();
}

/** Saves a callback that the API refused, for the attempt's ending. `body` is undefined if it could not be read. */
export async function noteRefusedCallback(
  db: Db,
  { task, attempt }: AgentCaller,
  apiError: ApiError,
  body: unknown,
): Promise<void> {
  // A runner retries its callback through an outage, and also leaves its ending in the runtime.
  if (apiError.status >= 500 && specOf(task).runnerType !== undefined) return;
  const { status, error_message, error } = isObject(body) ? body : ({} as Record<string, unknown>);
  const agentError = error_message || error;
  const refused: RefusedCallback = {
    ...(isEnded(status) && { status }),
    ...(typeof agentError === 'string' && { error: truncate(storable(agentError), MAX_ERROR_CHARACTERS) }),
    refusal: describeApiError(apiError),
  };
  // Only an accepted callback can take back a reported failure.
  const reportsFailure = refused.status !== undefined && refused.status !== 'completed';
  await recordRefusedCallback(db, refOf(attempt), refused, { mayReplaceFailure: reportsFailure });
}
