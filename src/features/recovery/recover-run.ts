import type { TaskRecord } from '../../contract/api/record.js';
import { isEnded } from '../../contract/api/statuses.js';
import { SIGNALS } from '../../contract/workflow/names.js';
import type { Ending, Observation } from '../../contract/workflow/progress.js';
import { lock } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { signalOnce, type WorkflowAddress } from '../../platform/temporal/calls.js';
import { readHistory } from '../../platform/temporal/history.js';
import { setLogSegments } from '../attempts/store/evidence.js';
import { saveRecoveredAttempt } from '../attempts/store/lifecycle.js';
import type { Deps } from '../deps.js';
import { readLabels, restoreOutputs } from '../files/labels.js';
import { deleteChunks } from '../logs/store.js';
import { touchSession } from '../sessions/store.js';
import { REQUEST_LOST } from '../tasks/spec.js';
import { setTaskBrief } from '../tasks/store/details.js';
import { markTaskEnded, markTaskProgress, setCurrentAttempt } from '../tasks/store/lifecycle.js';
import { clearQuestion } from '../tasks/store/questions.js';
import { findTask, lockTask } from '../tasks/store/reads.js';
import { moveTaskToRun } from '../tasks/store/runs.js';
import { attemptCount, describeAttempt, measureArchivedLogs } from './lost-attempts.js';
import { insertLostTask, readOwnBrief } from './lost-task.js';
import { factsOf, type RunFacts } from './run-facts.js';

export type RecoveryDeps = Deps<'db' | 'temporal' | 'store' | 'keyring' | 'settings' | 'log'>;

const PARKING_LOST: Ending = {
  reason: 'agent_lost',
  error:
    'The database was restored to a time before the task was parked, so the work that it had saved is lost. Submit it again.',
};

/** The database has the parked attempt and its checkpoint, but not the answer that has come since. */
function lacksOnlyAnswer({ attempt, slot, question }: TaskRow, facts: RunFacts): boolean {
  return facts.parking === 'answered' && attempt === facts.attempt && slot === 'parked' && question !== null;
}

/** Whether the run is the task's own, and has got further than the task's record. */
function isBehind(task: TaskRow, { workflow_id, run_id }: WorkflowAddress, facts: RunFacts): boolean {
  if (isEnded(task.status) || task.workflow_id !== workflow_id) return false;
  // A run that is older than the task belongs to a deleted task with the same id.
  const isSuccessor = (task.run_id === null || facts.tookOver) && facts.startedAt >= task.created_at;
  // The launch of a task that is being cancelled may have begun no attempt.
  const hasLaterAttempt = facts.attempt > task.attempt && !task.cancel_requested;
  const lacksParking = facts.parking !== undefined && facts.attempt === task.attempt && task.slot === 'held';
  const isFurther = facts.record !== undefined || hasLaterAttempt || lacksParking || lacksOnlyAnswer(task, facts);
  return (task.run_id === run_id || isSuccessor) && isFurther;
}

/** Webhooks are not told again: they were told when the task ended. */
async function storeEnding(transaction: Db, record: TaskRecord): Promise<void> {
  const { reason, error, exit_code, result_key, result_text, result_metadata, tokens_used, cost_usd, log_stream } =
    record;
  await markTaskEnded(transaction, await lockTask(transaction, record.task_id), {
    error,
    exit_code,
    result_key,
    result_text,
    result_metadata,
    tokens_used,
    cost_usd,
    log_stream,
    reason: reason ?? 'terminated',
    cancelled_by: record.cancelled_by,
    started_at: record.started_at === null ? null : new Date(record.started_at),
    completed_at: record.completed_at === null ? null : new Date(record.completed_at),
  });
}

async function storeProgress(transaction: Db, task: TaskRow, facts: RunFacts): Promise<void> {
  const { plan, briefKey, record, runningSince } = facts;
  if (task.question) await clearQuestion(transaction, task.task_id);
  // Without its question the task goes back to the queue, and its agent asks again.
  if (lacksOnlyAnswer(task, facts)) return;
  const ref = { taskId: plan.taskId, attempt: attemptCount(facts) };
  const sha256 = /([0-9a-f]{64})\.json$/.exec(briefKey ?? '')?.[1];
  if (briefKey && sha256) await setTaskBrief(transaction, plan.taskId, { key: briefKey, sha256 });
  if (ref.attempt > 0) await setCurrentAttempt(transaction, ref).execute();
  if (record) return storeEnding(transaction, record);
  if (ref.attempt === 0) return;
  const status = runningSince ? 'running' : 'provisioning';
  await markTaskProgress(transaction, { ...ref, status, message: null, startedAt: runningSince?.getTime() });
}

/** Why the task cannot go on, if so. `known` is what the restored database had of it. */
function endingAfterRestore(known: TaskRow | undefined, facts: RunFacts): Ending | undefined {
  if (facts.parking) return known && lacksOnlyAnswer(known, facts) ? undefined : PARKING_LOST;
  // A plain program gets its request at the launch, and a runner at its check-in.
  const hasRequest = known || (facts.plan.usesRunner ? facts.runningSince : facts.attempt > 0);
  return facts.record || hasRequest ? undefined : { reason: 'launch_failed', error: REQUEST_LOST };
}

async function signalEnding({ temporal }: Deps<'temporal'>, address: WorkflowAddress, ending: Ending): Promise<void> {
  const observation: Observation = { state: 'ended', ending };
  await signalOnce(temporal, address, { name: SIGNALS.observed, identity: 'request-lost', args: [observation] });
}

/**
 * Brings a task up to what its run's history shows. Returns false, and changes nothing, if the database knows as much
 * already, as it always does unless it was restored.
 */
export async function recoverRun(
  deps: RecoveryDeps,
  address: WorkflowAddress,
  { isOpen }: { isOpen: boolean },
): Promise<boolean> {
  const { db, store, keyring, settings } = deps;
  const history = await readHistory(deps.temporal, address);
  const facts = history && factsOf(history);
  if (!facts) return false;
  const { taskId } = facts.plan;
  const known = await findTask(db, taskId);
  if (known && !isBehind(known, address, facts)) return false;

  const [brief, logSizes, labels] = await Promise.all([
    readOwnBrief(store, facts),
    measureArchivedLogs(store, facts),
    readLabels(store, taskId),
  ]);
  // Deleting a task removes its objects, and it must stay deleted.
  if (!known && (facts.record || !isOpen) && !brief && !logSizes.some(Boolean)) return false;

  const recovered = await db.transaction().execute(async (transaction) => {
    await lock(transaction, `task/${taskId}`);
    const task = known
      ? await lockTask(transaction, taskId)
      : await insertLostTask(transaction, settings, { address, facts, brief });
    if (!task || (known && !isBehind(task, address, facts))) return false;
    if (address.run_id && task.run_id !== address.run_id) await moveTaskToRun(transaction, taskId, address.run_id);
    for (const [index, logBytes] of logSizes.entries()) {
      const ref = { taskId, attempt: index + 1 };
      await saveRecoveredAttempt(transaction, ref, describeAttempt(keyring, task, facts, { ...ref, logBytes }));
      // The archive has the whole log, and must not be replaced by the part that the backup had.
      const segments = [{ offset: 0, length: logBytes ?? 0, position: 0 }];
      if (logBytes) await deleteChunks(transaction, ref, setLogSegments(transaction, ref, segments));
    }
    await restoreOutputs(
      transaction,
      taskId,
      labels.filter(({ attempt }) => attempt <= logSizes.length),
    );
    await storeProgress(transaction, task, facts);
    await touchSession(transaction, task);
    return true;
  });
  if (!recovered) return false;
  deps.log.info({ task_id: taskId }, 'Task recovered from Temporal');
  const ending = endingAfterRestore(known, facts);
  if (ending) await signalEnding(deps, address, ending);
  return true;
}
