import { derivedId } from '../../lib/hashing.js';

/**
 * The id of the task that carries a trigger's prompt, or its fallback prompt.
 * Frozen: a retried step finds its task by this id, and the session history tells these tasks from checks by it.
 */
export function promptTaskId(triggerId: string, { isFallback }: { isFallback: boolean }): string {
  return derivedId(isFallback ? 'fallback' : 'prompt', triggerId);
}
