// A worker's share of diagnoses.
import { runBatch } from '../../lib/batches.js';
import type { Deps } from '../deps.js';
import { PROBE_DEADLINE_SECONDS, WORKER_DEADLINE_SECONDS } from './diagnoses.js';
import { mergeChecks } from './merge.js';
import { prefixOf } from './objects.js';
import { runProbes } from './probes.js';
import { checkWorker, nameOfProcess, type ProcessDeps } from './process-checks.js';
import { claimParts, deleteDiagnosis, listDiagnosesOlderThan, PROBE_PART, saveReport } from './store.js';

const RETENTION_SECONDS = 600;
/** After this long, a store or a cluster that refuses the clean-up is asked no more. */
const MAX_CLEAN_UP_SECONDS = 86_400;
const CONCURRENCY = 5;

export async function answerDiagnoses(deps: ProcessDeps & Deps<'runtimes' | 'workerId'>): Promise<void> {
  const { db, workerId } = deps;
  await runBatch(await claimParts(db, workerId, workerId, WORKER_DEADLINE_SECONDS), CONCURRENCY, async (assignment) =>
    saveReport(db, assignment.diagnosis_id, workerId, await checkWorker(deps, assignment)),
  );
}

export async function probeForDiagnoses(
  deps: Deps<'db' | 'settings' | 'store' | 'runtimes' | 'workerId'>,
  signal: AbortSignal,
): Promise<void> {
  const { db, workerId } = deps;
  await runBatch(
    await claimParts(db, PROBE_PART, workerId, PROBE_DEADLINE_SECONDS),
    CONCURRENCY,
    async (assignment) => {
      const checks = { agent_network: mergeChecks(await runProbes(deps, assignment, signal)) };
      await saveReport(db, assignment.diagnosis_id, PROBE_PART, { by: nameOfProcess('worker'), checks });
    },
  );
}

/** Also removes the pods of a worker that died during a probe. */
export async function removeExpiredDiagnoses({
  db,
  store,
  runtimes,
}: Deps<'db' | 'store' | 'runtimes'>): Promise<void> {
  await runBatch(await listDiagnosesOlderThan(db, RETENTION_SECONDS), CONCURRENCY, async ({ id, ageSeconds }) => {
    await Promise.all([runtimes.k8s?.removeProbes?.(id), store.removeAll(prefixOf(id))]).catch((error: unknown) => {
      if (ageSeconds < MAX_CLEAN_UP_SECONDS) throw error;
    });
    await deleteDiagnosis(db, id);
  });
}
