import type { Db, TaskRow } from '../db/schema.js';

export type TaskNews =
  | { type: 'running' | 'ended' }
  | { type: 'needs_input'; questionId: string; text: string }
  | { type: 'low_confidence'; text: string };

/** Called once for each piece of news, in the transaction that stores it, with the task as it now is. */
export async function noteTaskNews(_transaction: Db, _task: TaskRow, _news: TaskNews): Promise<void> {}
