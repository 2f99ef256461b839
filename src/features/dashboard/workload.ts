import type { Workload } from '../../contract/api/dashboard.js';
import { truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import { countActiveTasks, listTasksWithQuestions } from './queries.js';

const MAX_QUESTIONS = 10;

export async function readWorkload(db: Db): Promise<Workload> {
  const counts = await countActiveTasks(db);
  const tasks = counts.needs_input > 0 ? await listTasksWithQuestions(db, MAX_QUESTIONS) : [];
  const questions = tasks.flatMap(({ task_id, name, question }) =>
    question ? { task_id, name, text: truncate(question.text, 200), since: question.since } : [],
  );
  return { ...counts, questions };
}
