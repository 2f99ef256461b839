import { derivedId } from '../../lib/hashing.js';

/**
 * The id of the task that runs a trigger's command for the nth time, counted from 1.
 * Frozen: the session history recognises stored checks by this id.
 */
export function checkTaskId(triggerId: string, checkNumber: number): string {
  return derivedId('check', triggerId, checkNumber);
}
