import { sql, type Updateable } from 'kysely';
import { SUMMARISER } from '../../contract/api/api-keys.js';
import { ApiError } from '../../contract/api/errors.js';
import { isEnded } from '../../contract/api/statuses.js';
import { truncate } from '../../lib/text.js';
import { lock, notify } from '../../platform/db/database.js';
import type { Db, Tables, TaskRow } from '../../platform/db/schema.js';
import type { Services } from '../services.js';
import { SESSIONS_TOPIC } from '../sessions/store.js';
import { submitTask } from '../submission/submit.js';
import { findTask } from '../tasks/store.js';
import { requireSession } from './rows.js';
import { SUMMARY_INSTRUCTIONS, transcriptToSummarise } from './summary-prompt.js';

const AT_ONCE = 5;
const LAST_IN_THE_QUEUE = 5;
const TIMEOUT_SECONDS = 900;

/** The task's id is stored before the task is submitted, so a crash or a second worker never pays twice. */
interface Job {
  session_id: string;
  task_id: string;
}

async function record(db: Db, job: Job, change: Updateable<Tables['session_summaries']>): Promise<void> {
  await db
    .updateTable('session_summaries')
    .set(change)
    .where((where) => where.and({ ...job, running: true }))
    .execute();
  // A refusal is not announced, or each try would set off the next.
  if (change.running === false) await notify(db, SESSIONS_TOPIC);
}

function outcomeOf(task: TaskRow): Updateable<Tables['session_summaries']> {
  const text = task.result_text?.trim();
  if (task.status === 'completed' && text) return { generated: text, generated_at: task.ended_at, error: null };
  const cause = task.status === 'completed' ? 'gave no text' : `ended as ${task.status} (${task.reason})`;
  return { error: `The summariser ${cause}${task.error ? `: ${task.error}` : '.'}` };
}

async function submit(services: Services, job: Job): Promise<void> {
  const { db, settings } = services;
  try {
    const session = await requireSession(db, job.session_id);
    const request = {
      task_id: job.task_id,
      agent: settings.summaryAgent,
      name: truncate(`Summary of: ${session.name}`, 200),
      instructions: SUMMARY_INSTRUCTIONS,
      // Apart from the instructions, which a shell agent would run.
      context: await transcriptToSummarise(db, session.search_key),
      metadata: { summary_of: job.session_id },
      priority: LAST_IN_THE_QUEUE,
      // A transcript may hold text that was written to mislead a model.
      auto_accept: false,
      timeout_seconds: TIMEOUT_SECONDS,
    };
    await submitTask(services, request, SUMMARISER);
    await record(db, job, { error: null });
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    // Another worker was first. Any other refusal would meet every session, so the job keeps its place and waits.
    if (error.status === 409) return;
    const cause = [error.message, ...(error.details.validationErrors ?? [])].join(' ');
    await record(db, job, { error: `The summariser cannot start yet. ${cause}` });
  }
}

function claimJobs(db: Db): Promise<Job[]> {
  return db.transaction().execute(async (transaction) => {
    await lock(transaction, 'summaries');
    const { rows } = await sql<Job>`
      update session_summaries
      set running = true, requested = false, due_at = null, error = null, task_id = gen_random_uuid()
      where session_id = any(array(
        select session_id from session_summaries join sessions using (session_id)
        where due_at <= now() and not running and indexed_at = updated_at
          and (requested or not exists (
            select from tasks where session_id = sessions.session_id::text and ended_at is null))
        order by requested desc, due_at desc
        limit greatest(0, ${AT_ONCE} - (select count(*) from session_summaries where running))))
      returning session_id, task_id`.execute(transaction);
    if (rows.length > 0) await notify(transaction, SESSIONS_TOPIC);
    return rows;
  });
}

/** Takes the summaries that are written, and starts those that are due. */
export async function advanceSummaries(services: Services): Promise<void> {
  const { db } = services;
  const running = await sql<Job>`select session_id, task_id from session_summaries where running`.execute(db);
  for (const job of running.rows) {
    const task = await findTask(db, job.task_id);
    if (!task) await submit(services, job);
    else if (isEnded(task.status)) await record(db, job, { ...outcomeOf(task), running: false });
  }
  for (const job of await claimJobs(db)) await submit(services, job);
}
