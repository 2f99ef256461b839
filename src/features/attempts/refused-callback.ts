// A callback that the API refuses leaves the ending to the exit code, which may say the opposite.
import type { RefusedCallback } from '../../contract/runner/callback.js';
import type { Ending } from '../../contract/workflow/progress.js';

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
