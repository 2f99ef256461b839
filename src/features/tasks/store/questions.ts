// A task's open question, and how far its workflow knows of it.
import { sql } from 'kysely';
import { notification } from '../../../platform/db/database.js';
import type { Db } from '../../../platform/db/schema.js';
import type { TaskRow } from '../../../platform/db/tables/tasks.js';

/** Notified when a task begins or ceases to wait for a person. */
export const QUESTIONS_TOPIC = 'questions';

export async function clearQuestion(db: Db, taskId: string): Promise<void> {
  await db
    .updateTable('tasks')
    .set({ question: null })
    .where('task_id', '=', taskId)
    .returning(notification(QUESTIONS_TOPIC))
    .execute();
}

/** The active tasks whose workflow has not been told that they wait for a person, or that they no longer do. */
export function listUnsignalledQuestions(db: Db, maxSignals: number, limit: number): Promise<TaskRow[]> {
  return db
    .selectFrom('tasks')
    .selectAll()
    .where('ended_at', 'is', null)
    .where('question_signals', '<', maxSignals)
    .where(sql<boolean>`(question is not null) <> (question_signals % 2 = 1)`)
    .limit(limit)
    .execute();
}

/** Does nothing if another worker has counted this signal. */
export async function countQuestionSignal(db: Db, { task_id, question_signals }: TaskRow): Promise<void> {
  await db
    .updateTable('tasks')
    .set({ question_signals: question_signals + 1 })
    .where((where) => where.and({ task_id, question_signals }))
    .returning(notification(QUESTIONS_TOPIC))
    .execute();
}
