import { ApiError } from '../../contract/api/errors.js';
import { CLIS } from '../../contract/runner/agent-clis.js';
import type { AgentInput } from '../../contract/runner/events.js';
import type { InboxMessage } from '../../contract/runner/run-plan.js';
import { notify } from '../../platform/db/database.js';
import type { Db, TaskRow } from '../../platform/db/schema.js';
import { findAttempt, updateAttempt } from '../attempts/store.js';
import type { Services } from '../services.js';
import { withOpenAttempt, type AgentCaller } from '../tasks/authenticate.js';
import { lockTask, requireTask } from '../tasks/store.js';

/** A waiting runner hears of a message by its announcement; this covers one that was lost. */
const LOOK_EVERY_MS = 10_000;

const inboxTopic = (taskId: string): string => `inbox/${taskId}`;

async function refusalFor(
  db: Db,
  task: TaskRow,
  input: AgentInput & { question_id?: string },
): Promise<string | undefined> {
  const attempt = await findAttempt(db, { taskId: task.task_id, attempt: task.attempt });
  if (task.ended_at) return `The task has ended as ${task.status}; continue its session with a new task.`;
  if (!attempt || attempt.completed_at || (task.status !== 'running' && !task.question))
    return 'The agent is not running yet; try again when it is.';
  if (input.question_id && input.question_id !== task.question?.question_id) return 'That question is no longer open.';
  if (task.question) return undefined;
  if (input.decision) return 'The agent has asked nothing that a decision could answer.';
  if (!CLIS[task.spec?.runnerType ?? '']) return 'This agent takes input only when it has asked for some.';
  return attempt.inbox_closed ? 'The agent has finished its work; continue its session with a new task.' : undefined;
}

/** Answers the open question, or with none sends a message to the working agent. */
export async function sendInput(
  { db }: Services,
  taskId: string,
  input: AgentInput & { question_id?: string },
): Promise<TaskRow> {
  const { task_id } = await requireTask(db, taskId);
  return db.transaction().execute(async (transaction) => {
    const task = await lockTask(transaction, task_id);
    const refusal = await refusalFor(transaction, task, input);
    if (refusal) throw new ApiError('input_not_expected', refusal);
    const { decision, text } = input;
    await transaction
      .insertInto('task_messages')
      .values({
        task_id,
        attempt: task.attempt,
        question_id: task.question?.question_id,
        input: JSON.stringify({ decision, text }),
      })
      .execute();
    await transaction.updateTable('tasks').set({ question: null }).where('task_id', '=', task_id).execute();
    await notify(transaction, inboxTopic(task_id));
    await notify(transaction, task_id);
    return { ...task, question: null };
  });
}

async function unread(db: Db, { task }: AgentCaller, after: number): Promise<InboxMessage[]> {
  const rows = await db
    .selectFrom('task_messages')
    .select(['id', 'question_id', 'input'])
    .where((where) => where.and({ task_id: task.task_id, attempt: task.attempt }))
    .where('id', '>', after)
    .orderBy('id')
    .limit(20)
    .execute();
  return rows.map(({ input, ...row }) => ({ ...row, ...input }));
}

/** The last messages to a task's earlier attempts, which may have ended before the agent heard them. */
export async function earlierMessages(db: Db, { task_id, attempt }: TaskRow): Promise<string[]> {
  const rows = await db
    .selectFrom('task_messages')
    .select('input')
    .where('task_id', '=', task_id)
    .where('attempt', '<', attempt)
    .where('question_id', 'is', null)
    .orderBy('id', 'desc')
    .limit(20)
    .execute();
  return rows.flatMap(({ input }) => input.text ?? []).reverse();
}

export async function awaitMessages(
  services: Services,
  caller: AgentCaller,
  after: number,
  signal: AbortSignal,
): Promise<InboxMessage[]> {
  for await (const _ of services.changes.watch(inboxTopic(caller.task.task_id), signal, LOOK_EVERY_MS)) {
    const messages = await unread(services.db, caller, after);
    if (messages.length > 0) return messages;
  }
  return [];
}

/** Returns the unread messages, or with none refuses later ones: a message that was accepted is always read. */
export function closeInbox(services: Services, caller: AgentCaller, after: number): Promise<InboxMessage[]> {
  return withOpenAttempt(services, caller, async (transaction, { task }) => {
    const messages = await unread(transaction, caller, after);
    if (messages.length === 0)
      await updateAttempt(transaction, { taskId: task.task_id, attempt: task.attempt }, { inbox_closed: true });
    return messages;
  });
}
