import { SUMMARISER } from '../../contract/api/api-keys.js';
import { ApiError } from '../../contract/api/errors.js';
import { isEnded } from '../../contract/api/statuses.js';
import { truncate } from '../../lib/text.js';
import { lock, notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { lockSessionIfExists, requireSession, SESSIONS_TOPIC } from '../sessions/store.js';
import { submitTask, type SubmitDeps } from '../submission/submit.js';
import { findTask } from '../tasks/store/reads.js';
import { indexLabels } from './indexing/labels.js';
import {
  claimDueSummaries,
  findRunningSummaries,
  markSummaryFinished,
  setSubmitError,
  type SummaryOutcome,
  type SummaryRun,
} from './store/summaries.js';
import { SUMMARY_INSTRUCTIONS, transcriptToSummarise } from './summary-prompt.js';

const MAX_RUNNING = 5;
const LOWEST_PRIORITY = 5;
const TIMEOUT_SECONDS = 900;

function outcomeOf(task: TaskRow): SummaryOutcome {
  const text = task.result_text?.trim();
  if (task.status === 'completed' && text) return { generated: text, generated_at: task.ended_at, error: null };
  const cause = task.status === 'completed' ? 'gave no text' : `ended as ${task.status} (${task.reason})`;
  return { error: `The summariser ${cause}${task.error ? `: ${task.error}` : '.'}` };
}

async function submit(deps: SubmitDeps, run: SummaryRun): Promise<void> {
  const { db, settings } = deps;
  try {
    const session = await requireSession(db, run.session_id);
    const request = {
      task_id: run.task_id,
      agent: settings.summaryAgent,
      name: truncate(`Summary of: ${session.name}`, 200),
      instructions: SUMMARY_INSTRUCTIONS,
      // The transcript is not part of the instructions, because a shell agent would run those.
      context: await transcriptToSummarise(db, session.search_key),
      metadata: { summary_of: run.session_id },
      priority: LOWEST_PRIORITY,
      // A transcript may hold text that was written to mislead a model.
      auto_accept: false,
      timeout_seconds: TIMEOUT_SECONDS,
    };
    await submitTask(deps, request, SUMMARISER, { nameIsDerived: true });
    await setSubmitError(db, run, null);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    // Another worker submitted the task first.
    if (error.code === 'task_id_taken') return;
    const cause = [error.message, ...(error.details.validationErrors ?? [])].join(' ');
    // Any other error would affect every session, so the run stays claimed and is tried again.
    // Nothing is notified, because each try would then set off the next.
    await setSubmitError(db, run, `The summariser cannot start yet. ${cause}`);
  }
}

function claimRuns(db: Db): Promise<SummaryRun[]> {
  return db.transaction().execute(async (transaction) => {
    await lock(transaction, 'summaries');
    const runs = await claimDueSummaries(transaction, MAX_RUNNING);
    if (runs.length > 0) await notify(transaction, SESSIONS_TOPIC);
    return runs;
  });
}

function finishRun(db: Db, run: SummaryRun, outcome: SummaryOutcome): Promise<void> {
  return db.transaction().execute(async (transaction) => {
    await lockSessionIfExists(transaction, run.session_id);
    await markSummaryFinished(transaction, run, outcome);
    await indexLabels(transaction, run.session_id);
    await notify(transaction, SESSIONS_TOPIC);
  });
}

/** Stores the summaries whose tasks have ended, and starts those that are due. */
export async function advanceSummaries(deps: SubmitDeps): Promise<void> {
  const { db } = deps;
  for (const run of await findRunningSummaries(db)) {
    const task = await findTask(db, run.task_id);
    if (!task) await submit(deps, run);
    else if (isEnded(task.status)) await finishRun(db, run, outcomeOf(task));
  }
  for (const run of await claimRuns(db)) await submit(deps, run);
}
