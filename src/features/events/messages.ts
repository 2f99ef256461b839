import { ApiError } from '../../contract/api/errors.js';
import { CLIS } from '../../contract/runner/agent-clis.js';
import type { InputRequest } from '../../contract/runner/events.js';
import type { InboxMessage } from '../../contract/runner/run-plan.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { isClosed } from '../attempts/phases.js';
import { markInboxClosed } from '../attempts/store/evidence.js';
import { recordAnswerTime } from '../attempts/store/handovers.js';
import { findAttempt, refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { withOpenAttempt, type AgentCaller } from '../tasks/authenticate.js';
import { clearQuestion } from '../tasks/store/questions.js';
import { lockTask, requireTask } from '../tasks/store/reads.js';
import { withChoicesAsText } from './choices.js';
import { insertMessage, listMessages } from './store.js';

/** A notification wakes a waiting runner at once. Polling covers a notification that was lost. */
const POLL_INTERVAL_MS = 10_000;

/** Frozen: API replicas of different releases notify each other on this topic. */
const inboxTopic = (taskId: string): string => `inbox/${taskId}`;

/** Why the agent cannot take this input now, or undefined if it can. */
function whyNotExpected(task: TaskRow, attempt: AttemptRow | undefined, input: InputRequest): string | undefined {
  if (task.ended_at) return `The task has ended as ${task.status}; continue its session with a new task.`;
  // The answer to a parked task waits for the next attempt.
  const isGone = attempt?.parking ? !task.question : !attempt || isClosed(attempt);
  if (isGone || (task.status !== 'running' && !task.question))
    return 'The agent is not running yet; try again when it is.';
  if (input.question_id && input.question_id !== task.question?.question_id) return 'That question is no longer open.';
  if (task.question) return undefined;
  if (input.decision) return 'The agent has asked nothing that a decision could answer.';
  if (input.choices) return 'The agent has asked nothing that a choice could answer.';
  if (!CLIS[task.spec?.runnerType ?? '']) return 'This agent takes input only when it has asked for some.';
  return attempt?.inbox_closed ? 'The agent has finished its work; continue its session with a new task.' : undefined;
}

/** Answers the open question or, if there is none, sends a message to the working agent. */
export async function sendInput(db: Db, taskId: string, input: InputRequest): Promise<TaskRow> {
  const { task_id } = await requireTask(db, taskId);
  return db.transaction().execute(async (transaction) => {
    const task = await lockTask(transaction, task_id);
    const ref = refOf(task);
    const attempt = await findAttempt(transaction, ref);
    const reason = whyNotExpected(task, attempt, input);
    if (reason) throw new ApiError('input_not_expected', reason);
    await insertMessage(transaction, ref, withChoicesAsText(input, task.question), task.question?.question_id);
    if (attempt?.parking) await recordAnswerTime(transaction, ref);
    await clearQuestion(transaction, task_id);
    await notify(transaction, inboxTopic(task_id));
    await notify(transaction, task_id);
    return { ...task, question: null };
  });
}

/** An agent that is being parked gets nothing more, or it could begin an allowed call and be stopped in the middle. */
async function listDeliverable(db: Db, ref: AttemptRef, after: number): Promise<InboxMessage[]> {
  const messages = await listMessages(db, ref, after);
  // The attempt is read last, so an answer that was stored for the next attempt is never taken for this one's.
  return messages.length > 0 && (await findAttempt(db, ref))?.parking ? [] : messages;
}

export async function awaitMessages(
  { db, changes }: Deps<'db' | 'changes'>,
  { attempt }: AgentCaller,
  after: number,
  signal: AbortSignal,
): Promise<InboxMessage[]> {
  for await (const _ of changes.watch(inboxTopic(attempt.task_id), signal, POLL_INTERVAL_MS)) {
    const messages = await listDeliverable(db, refOf(attempt), after);
    if (messages.length > 0) return messages;
  }
  return [];
}

/** Returns the unread messages. The inbox closes only if there are none, so an accepted message is always read. */
export function closeInbox(db: Db, caller: AgentCaller, after: number): Promise<InboxMessage[]> {
  return withOpenAttempt(db, caller, async (transaction, { task }) => {
    const messages = await listDeliverable(transaction, refOf(caller.attempt), after);
    if (messages.length === 0) await markInboxClosed(transaction, refOf(task));
    return messages;
  });
}
