import type { AttemptRef, Waits } from '../../contract/workflow/progress.js';
import type { Db } from '../../platform/db/schema.js';
import { findAttempt } from '../attempts/store/lookups.js';
import { listQuestionsAndAnswers } from './store.js';

/** How long the attempt has waited for people, as its events show. */
export async function readWaits(db: Db, ref: AttemptRef): Promise<Waits> {
  let pastMs = 0;
  let open: { id: string; since: number } | undefined;
  for (const { event, at } of await listQuestionsAndAnswers(db, ref)) {
    if (event.type === 'question') open = { id: event.question_id, since: at.getTime() };
    if (event.type !== 'answer' || event.question_id !== open?.id) continue;
    pastMs += at.getTime() - open.since;
    open = undefined;
  }
  const attempt = await findAttempt(db, ref);
  return { pastMs, since: open?.since, answeredAt: attempt?.parked ? attempt.answered_at?.getTime() : undefined };
}
