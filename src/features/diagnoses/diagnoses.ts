// A diagnosis is what `longhaul doctor` asks for: the API, every worker and a probe each use the dependencies for real.
import { randomUUID } from 'node:crypto';
import type { Diagnosis } from '../../contract/api/diagnoses.js';
import { ApiError } from '../../contract/api/errors.js';
import { isUuid } from '../../lib/text.js';
import { notify } from '../../platform/db/database.js';
import { countRequest } from '../../platform/db/rate-limit.js';
import type { PartReport } from '../../platform/db/tables/diagnoses.js';
import type { Temporal } from '../../platform/temporal/connect.js';
import type { Deps } from '../deps.js';
import { listLiveWorkers } from '../workers/store.js';
import { requireDecodes } from './codec.js';
import { mergeReports } from './merge.js';
import { PROBES_TIMEOUT_SECONDS } from './probes.js';
import { checkApi, nameOfProcess, type ProcessDeps } from './process-checks.js';
import { runCheck } from './run-check.js';
import { API_PART, DIAGNOSES_TOPIC, insertParts, listParts, PROBE_PART, type Part } from './store.js';

const MAX_PER_MINUTE = 30;
export const WORKER_DEADLINE_SECONDS = 40;
/** A probe may have to wait for those of the diagnosis before it. */
export const PROBE_DEADLINE_SECONDS = 2 * PROBES_TIMEOUT_SECONDS;

export async function startDiagnosis(deps: ProcessDeps): Promise<Diagnosis> {
  const { db } = deps;
  await countRequest(db, 'diagnoses', MAX_PER_MINUTE, 'diagnoses a minute');
  const diagnosis_id = randomUUID();
  const { baseline, report } = await checkApi(deps, diagnosis_id);
  const workers = (await listLiveWorkers(db)).map(({ worker_id }) => worker_id);
  await insertParts(db, { diagnosis_id, baseline }, report, [...workers, PROBE_PART]);
  await notify(db, DIAGNOSES_TOPIC);
  return { diagnosis_id, done: false, checks: {} };
}

function failure(by: string, name: string, error: string): PartReport {
  return { by, checks: { [name]: { ok: false, error } } };
}

/** Undefined while there is reason to wait. A worker that has stopped since the start is not waited for. */
function collectReports(parts: Part[], liveWorkers: string[]): PartReport[] | undefined {
  const api = parts.filter(({ part }) => part === API_PART);
  const probe = parts.find(({ part }) => part === PROBE_PART);
  const workers = parts.filter(
    ({ part, report }) => part !== API_PART && part !== PROBE_PART && (report || liveWorkers.includes(part)),
  );
  if (workers.some(({ report, ageSeconds }) => !report && ageSeconds < WORKER_DEADLINE_SECONDS)) return undefined;
  const silent = `It did not answer in ${WORKER_DEADLINE_SECONDS} s. Upgrade it if it is older than the API, or read its log.`;
  const reports = [...api, ...workers].map(({ part, report }) => report ?? failure(`worker ${part}`, 'worker', silent));
  if (workers.length === 0)
    return [
      ...reports,
      failure(nameOfProcess('API'), 'worker', 'No worker is running; start one with `longhaul worker`.'),
    ];
  if (!probe || !workers.some(({ report }) => report)) return reports;
  const isAbandoned = probe.claimed_by !== null && !liveWorkers.includes(probe.claimed_by);
  if (!probe.report && !isAbandoned && probe.ageSeconds < PROBE_DEADLINE_SECONDS) return undefined;
  return [...reports, probe.report ?? failure('probe', 'agent_network', 'Its worker went away; try again.')];
}

/** The workers have decoded the API's payload. This is the other direction. */
async function decodeWorkersPayloads(temporal: Temporal, id: string, reports: PartReport[]): Promise<PartReport[]> {
  const decoded = reports.map(async ({ by, payload }): Promise<PartReport[]> => {
    if (!payload) return [];
    return [{ by: nameOfProcess('API'), checks: { codec: await runCheck(requireDecodes(temporal, payload, id, by)) } }];
  });
  return (await Promise.all(decoded)).flat();
}

export async function readDiagnosis({ db, temporal }: Deps<'db' | 'temporal'>, id: string): Promise<Diagnosis> {
  const diagnosis_id = id.toLowerCase();
  const parts = isUuid(diagnosis_id) ? await listParts(db, diagnosis_id) : [];
  if (parts.length === 0) throw new ApiError('not_found', 'There is no such diagnosis; one is kept for ten minutes.');
  const liveWorkers = (await listLiveWorkers(db)).map(({ worker_id }) => worker_id);
  const reports = collectReports(parts, liveWorkers);
  if (!reports) return { diagnosis_id, done: false, checks: {} };
  const decoded = await decodeWorkersPayloads(temporal, diagnosis_id, reports);
  return { diagnosis_id, done: true, checks: mergeReports([...reports, ...decoded]) };
}
