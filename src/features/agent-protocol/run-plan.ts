import type { Finished, RunPlan } from '../../contract/runner/run-plan.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { findEarlierHandover } from '../attempts/store/handovers.js';
import { refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { countEventsOfType, findAnswer, listEarlierMessages } from '../events/store.js';
import { inputsOf } from '../files/inputs.js';
import { prefaceFor } from '../sessions/preface.js';
import { findSession } from '../sessions/store.js';
import type { AgentCaller } from '../tasks/authenticate.js';
import { specOf } from '../tasks/spec.js';
import { programOf } from '../tasks/store/inputs.js';
import { findLastPush } from './queries.js';

/** Each parking adds an attempt to the task's record and to its workflow's history, so after this one it keeps its pod. */
const LAST_PARKED_ATTEMPT = 100;

async function findUnparked(db: Db, task: TaskRow): Promise<RunPlan['unparked']> {
  const found = await findEarlierHandover(db, refOf(task));
  const answer = found && (await findAnswer(db, task.task_id, found.handover.question_id));
  if (!answer) return undefined;
  const { handover, wasGiven } = found;
  if (!wasGiven) return { handover, answer };
  // The lost attempt may have made the allowed call, so only a person can allow it again.
  if (handover.asked.kind === 'permission') return undefined;
  return { handover: { ...handover, answered: handover.answered.filter(({ kind }) => kind === 'question') }, answer };
}

/** Everything that the runner needs beyond the brief. Reads that cannot find anything for this attempt are skipped. */
export async function planFor(
  { db, settings }: Deps<'db' | 'settings'>,
  { task, attempt }: AgentCaller,
): Promise<RunPlan> {
  const isRetry = task.attempt > 1;
  const continues = task.resumes || isRetry;
  const [{ options = {} }, inputs, session, messages, pushed, verifyRounds, unparked] = await Promise.all([
    programOf(db, task.task_id),
    task.resumes || specOf(task).hasInputs ? inputsOf(db, task) : [],
    continues && task.session_id ? findSession(db, task.session_id) : undefined,
    // An earlier attempt may have ended before the agent read its last messages.
    isRetry ? listEarlierMessages(db, refOf(task)) : [],
    continues && specOf(task).repo ? findLastPush(db, task) : undefined,
    isRetry ? countEventsOfType(db, task.task_id, 'verify') : 0,
    isRetry ? findUnparked(db, task) : undefined,
  ]);
  return {
    options,
    inputs,
    checkpoint: {
      cli_session_id: session?.transcript_key ? session.cli_session_id : null,
      has_workspace: Boolean(session?.workspace_key),
      workspace_format: session?.workspace_format,
      is_own: session?.saved_by === task.task_id,
      pushed,
    },
    // What the task's earlier attempts used.
    spent: {
      tokens: (task.tokens_used ?? 0) - (attempt.tokens_used ?? 0),
      cost_usd: (task.cost_usd ?? 0) - (attempt.cost_usd ?? 0),
      verify_rounds: verifyRounds,
    },
    finish: task.result_metadata as Finished | null,
    messages,
    preface: await prefaceFor(db, task, session),
    file_limit_bytes: settings.fileLimitBytes,
    checkpoint_seconds: settings.checkpointSeconds,
    park_after_seconds: (task.attempt <= LAST_PARKED_ATTEMPT && settings.parkAfterSeconds) || undefined,
    unparked,
    server_time: Date.now(),
  };
}
