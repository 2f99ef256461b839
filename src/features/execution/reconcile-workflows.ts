import { isEnded } from '../../contract/api/statuses.js';
import type { Ending } from '../../contract/workflow/progress.js';
import { runBatch } from '../../lib/batches.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { describeRun, isOpen, listForciblyClosed, workflowState } from '../../platform/temporal/calls.js';
import type { Deps } from '../deps.js';
import { fillSlots, sendGrants } from '../queue/queue.js';
import { recoverRun, type RecoveryDeps } from '../recovery/recover-run.js';
import { ensureControllerNotified } from '../tasks/notify-controller.js';
import { startWorkflow } from '../tasks/start-workflow.js';
import { findTask } from '../tasks/store/reads.js';
import {
  claimTasksToCheck,
  hasActiveRuns,
  listActiveTasksByRuns,
  listGrantedTasks,
  listUnstartedTasks,
} from '../tasks/store/runs.js';
import { listAnsweredTasks } from '../tasks/store/slots.js';
import { recordEnding } from './ending.js';
import { continueAnsweredTask } from './parking.js';

/** Temporal's list of closed workflows lags, so each query reaches back this much further. */
const LIST_LAG_MS = 10 * 60_000;
/** That list can also miss a workflow altogether, so each run asks about a few tasks directly. */
const MAX_DIRECT_CHECKS = 10;
const MAX_RESENDS = 200;
const CONCURRENCY = 10;

function endingFor(state: string | undefined): Ending {
  if (state === 'TIMED_OUT')
    return { reason: 'timeout', error: 'The workflow passed the time-out given at its start in Temporal.' };
  if (state === 'TERMINATED') return { reason: 'terminated', error: 'The workflow was terminated in Temporal.' };
  return {
    reason: 'terminated',
    error: `The workflow is ${state ? 'closed' : 'gone'} in Temporal, and recorded no ending.`,
  };
}

/** A reset closes the task's run, and the workflow's latest run then takes the task over. */
async function movesToLaterRun(
  { db, temporal }: Deps<'db' | 'temporal'>,
  { task_id, workflow_id, run_id }: TaskRow,
): Promise<boolean> {
  if (isOpen(await workflowState(temporal, { workflow_id, run_id: null }))) return true;
  return (await findTask(db, task_id))?.run_id !== run_id;
}

/** A terminated workflow runs no more code, so its last steps are done here. */
async function endIfClosed(deps: RecoveryDeps & Deps<'hooks'>, task: TaskRow): Promise<void> {
  const run = await describeRun(deps.temporal, task);
  const state = run?.state;
  // A slot goes unused if a restore has put a parked task back in the queue.
  if (isOpen(state) && task.slot === 'granted') await recoverRun(deps, task, { isOpen: true });
  if (isOpen(state) || (run?.wasReset && (await movesToLaterRun(deps, task)))) return;
  // If the workflow did record an ending, a restore has lost it.
  if (
    run &&
    (await recoverRun(deps, task, { isOpen: false })) &&
    isEnded((await findTask(deps.db, task.task_id))?.status)
  )
    return;
  // The notification waits for the ending. It is started first, so that a crash between the two repeats both.
  await ensureControllerNotified(deps, task);
  await recordEnding(deps, task.task_id, endingFor(state));
}

/** Delivers the starts, answers and slots that a crash or an outage kept from Temporal. */
export async function resendToWorkflows(deps: Deps<'db' | 'temporal' | 'eagerTemporal' | 'log'>): Promise<void> {
  const { db } = deps;
  await runBatch(await listUnstartedTasks(db, MAX_RESENDS), CONCURRENCY, (task) => startWorkflow(deps, task));
  await runBatch(await listAnsweredTasks(db, MAX_RESENDS), CONCURRENCY, (task) => continueAnsweredTask(deps, task));
  await fillSlots(deps);
  await sendGrants(deps, await listGrantedTasks(db, MAX_RESENDS));
}

/** Ends the active tasks whose workflow has closed. */
export async function reconcileClosedWorkflows(deps: RecoveryDeps & Deps<'hooks'>, since: Date): Promise<void> {
  const { db, settings, temporal } = deps;
  if (!(await hasActiveRuns(db))) return;

  const due = await claimTasksToCheck(db, { uncheckedForSeconds: settings.reconcileSeconds, limit: MAX_DIRECT_CHECKS });
  await runBatch(due, CONCURRENCY, (task) => endIfClosed(deps, task));

  const closedRuns = await listForciblyClosed(temporal, new Date(since.getTime() - LIST_LAG_MS));
  await runBatch(await listActiveTasksByRuns(db, closedRuns), CONCURRENCY, (task) => endIfClosed(deps, task));
}
