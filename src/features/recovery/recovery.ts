// A restored database lacks what happened after its backup. Temporal and the object store still know most of it.
import { isEnded } from '../../contract/api/statuses.js';
import { runBatch } from '../../lib/batches.js';
import { describeError } from '../../lib/errors.js';
import { DatabaseUnavailable } from '../../platform/db/database.js';
import { advanceCompleteUntil, readCompleteUntil } from '../../platform/db/installation-store.js';
import { isOpen, listTaskRuns, type ListedRun } from '../../platform/temporal/calls.js';
import { allowGaps } from '../attempts/store/evidence.js';
import { listRunOwners, type RunOwner } from '../tasks/store/runs.js';
import { recoverRun, type RecoveryDeps } from './recover-run.js';

/** Covers clocks that differ, and the lag of Temporal's list. */
const MARGIN_MS = 5 * 60_000;
const CONCURRENCY = 10;

/** Returns how many tasks were recovered. The runs of one workflow go in their order, since one may follow a reset. */
async function recoverRuns(deps: RecoveryDeps, runs: ListedRun[]): Promise<number> {
  const byWorkflow = new Map<string, ListedRun[]>();
  for (const run of runs.toSorted((a, b) => a.startedAt - b.startedAt))
    byWorkflow.set(run.workflow_id, [...(byWorkflow.get(run.workflow_id) ?? []), run]);
  let count = 0;
  await runBatch([...byWorkflow.values()], CONCURRENCY, async (ofWorkflow) => {
    for (const run of ofWorkflow) if (await recoverRun(deps, run, { isOpen: isOpen(run.state) })) count++;
  });
  return count;
}

/** Whether a restore is likely to have set the run's task back. Reading every history at each start would be slow. */
function isSuspect(run: ListedRun, owner: RunOwner | undefined): boolean {
  if (!owner || !isOpen(run.state) || owner.slot === 'parked') return true;
  return owner.slot !== 'waiting' && owner.status !== 'running';
}

async function recoverSince(deps: RecoveryDeps, completeUntil: Date): Promise<void> {
  const { db, temporal, log } = deps;
  const since = new Date(completeUntil.getTime() - MARGIN_MS).toISOString();
  const listed = await listTaskRuns(
    temporal,
    `TaskQueue = '${temporal.queueName}' AND (ExecutionStatus = 'Running' OR CloseTime > '${since}')`,
  );
  const rows = await listRunOwners(
    db,
    listed.map(({ run_id }) => run_id),
  );
  const owners = new Map(rows.map((row) => [row.run_id, row]));
  // A run that continued as new was reset, and holds only a copy of another run's history.
  const unsettled = listed.filter(
    ({ run_id, state }) => state !== 'CONTINUED_AS_NEW' && !isEnded(owners.get(run_id)?.status),
  );
  const suspects = new Set(unsettled.filter((run) => isSuspect(run, owners.get(run.run_id))));

  let tasks = await recoverRuns(deps, [...suspects]);
  if (tasks > 0) {
    tasks += await recoverRuns(
      deps,
      unsettled.filter((run) => !suspects.has(run)),
    );
    log.warn({ tasks, since }, 'The database had lost tasks, which were recovered from Temporal');
  }
  await allowGaps(db);
}

/** Compares the database with Temporal when a process starts, and whenever the database has gone back in time. */
export class Recovery {
  /** The time that this process last stored. */
  private completeUntil: Date | undefined;
  private running: Promise<void> | undefined;

  constructor(private readonly deps: RecoveryDeps) {}

  /** Resolves once the database has every task that Temporal has run. Usually that takes one statement. */
  catchUp(): Promise<void> {
    return (this.running ??= this.compare().finally(() => (this.running = undefined)));
  }

  /** A process must be able to start while Temporal or the store is down. A worker's periodic job then tries again. */
  async catchUpAtStart(): Promise<void> {
    await this.catchUp().catch((error: unknown) => {
      if (error instanceof DatabaseUnavailable) throw error;
      this.deps.log.warn({ error: describeError(error) }, 'Could not compare the database with Temporal yet');
    });
  }

  private async compare(): Promise<void> {
    const { db } = this.deps;
    const to = new Date();
    if (!this.completeUntil || !(await advanceCompleteUntil(db, { from: this.completeUntil, to }))) {
      const from = await readCompleteUntil(db);
      await recoverSince(this.deps, from);
      await advanceCompleteUntil(db, { from, to });
    }
    this.completeUntil = to;
  }
}
