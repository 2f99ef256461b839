import { sql } from 'kysely';
import type { Workload } from '../../contract/api/dashboard.js';
import { ACTIVE_STATUSES } from '../../contract/api/statuses.js';
import { truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';

/** What the unended tasks are doing now. */
export async function readWorkload(db: Db): Promise<Workload> {
  const active = db.selectFrom('tasks').where('status', 'in', ACTIVE_STATUSES);
  const counts = await active
    .select([
      sql<number>`count(*) filter (where status = 'queued')::int`.as('queued'),
      sql<number>`count(*) filter (where status <> 'queued')::int`.as('running'),
      sql<number>`count(question)::int`.as('needs_input'),
    ])
    .executeTakeFirstOrThrow();
  const asking = active.select(['task_id', 'name', 'question']).where('question', 'is not', null).orderBy('seq');
  const rows = counts.needs_input > 0 ? await asking.limit(10).execute() : [];
  const questions = rows.flatMap(({ task_id, name, question }) =>
    question ? { task_id, name, text: truncate(question.text, 200), since: question.since } : [],
  );
  return { ...counts, questions };
}
