// An agent's events (`task_events`), and the messages that people send to it (`task_messages`).
import type { AgentEvent, AgentInput, TaskEvent } from '../../contract/runner/events.js';
import type { InboxMessage } from '../../contract/runner/run-plan.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import type { Db } from '../../platform/db/schema.js';
import { keyOf } from '../attempts/store/lookups.js';

const MAX_MESSAGES = 20;

/** Numbers the events on from `lastId`, the id of the task's latest event. */
export async function insertEvents(db: Db, ref: AttemptRef, lastId: number, events: AgentEvent[]): Promise<void> {
  const rows = events.map((event, index) => ({
    ...keyOf(ref),
    id: lastId + index + 1,
    type: event.type,
    event: JSON.stringify(event),
  }));
  await db.insertInto('task_events').values(rows).execute();
}

export async function listEvents(
  db: Db,
  taskId: string,
  { after, limit }: { after: number; limit: number },
): Promise<TaskEvent[]> {
  const rows = await db
    .selectFrom('task_events')
    .select(['id', 'attempt', 'at', 'event'])
    .where('task_id', '=', taskId)
    .where('id', '>', after)
    .orderBy('id')
    .limit(limit)
    .execute();
  return rows.map(({ id, attempt, at, event }) => ({ id, attempt, at: at.toISOString(), ...event }));
}

export async function listAttemptEvents(db: Db, ref: AttemptRef, types: AgentEvent['type'][]): Promise<AgentEvent[]> {
  const rows = await db
    .selectFrom('task_events')
    .select('event')
    .where((where) => where.and(keyOf(ref)))
    .where('type', 'in', types)
    .execute();
  return rows.map(({ event }) => event);
}

export function listQuestionsAndAnswers(db: Db, ref: AttemptRef): Promise<{ event: AgentEvent; at: Date }[]> {
  return db
    .selectFrom('task_events')
    .select(['event', 'at'])
    .where((where) => where.and(keyOf(ref)))
    .where('type', 'in', ['question', 'answer'])
    .orderBy('id')
    .execute();
}

export async function countEventsOfType(db: Db, taskId: string, type: AgentEvent['type']): Promise<number> {
  const rows = await db
    .selectFrom('task_events')
    .select('id')
    .where((where) => where.and({ task_id: taskId, type }))
    .execute();
  return rows.length;
}

/** `questionId` names the question that the message answers, if it answers one. */
export async function insertMessage(
  db: Db,
  ref: AttemptRef,
  input: AgentInput,
  questionId: string | undefined,
): Promise<void> {
  await db
    .insertInto('task_messages')
    .values({ ...keyOf(ref), question_id: questionId, input: JSON.stringify(input) })
    .execute();
}

export async function findAnswer(db: Db, taskId: string, questionId: string): Promise<AgentInput | undefined> {
  const row = await db
    .selectFrom('task_messages')
    .select('input')
    .where((where) => where.and({ task_id: taskId, question_id: questionId }))
    .executeTakeFirst();
  return row?.input;
}

/** The attempt's next messages after the one with this id. */
export async function listMessages(db: Db, ref: AttemptRef, after: number): Promise<InboxMessage[]> {
  const rows = await db
    .selectFrom('task_messages')
    .select(['id', 'question_id', 'input'])
    .where((where) => where.and(keyOf(ref)))
    .where('id', '>', after)
    .orderBy('id')
    .limit(MAX_MESSAGES)
    .execute();
  return rows.map(({ input, ...row }) => ({ ...row, ...input }));
}

/** The texts of the last messages to the task's earlier attempts, oldest first. Answers to questions are left out. */
export async function listEarlierMessages(db: Db, { taskId, attempt }: AttemptRef): Promise<string[]> {
  const rows = await db
    .selectFrom('task_messages')
    .select('input')
    .where('task_id', '=', taskId)
    .where('attempt', '<', attempt)
    .where('question_id', 'is', null)
    .orderBy('id', 'desc')
    .limit(MAX_MESSAGES)
    .execute();
  return rows.flatMap(({ input }) => input.text ?? []).reverse();
}
