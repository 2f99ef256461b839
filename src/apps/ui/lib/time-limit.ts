import { LIMITS } from '../../../contract/api/limits.js';
import { formatCount } from './format.js';

/** The range is checked here, because the API would state it in seconds. The error reads on from a field's name. */
export function timeLimitOf(minutes: string): number {
  const seconds = Math.round(Number(minutes) * 60);
  if (seconds >= 1 && seconds <= LIMITS.timeoutSeconds) return seconds;
  throw new Error(`must be from one second to ${formatCount(LIMITS.timeoutSeconds / 60)} minutes`);
}
