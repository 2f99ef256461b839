// The checks that an API and each worker make with their own settings and clients.
import { hostname } from 'node:os';
import type { Checks } from '../../contract/api/diagnoses.js';
import { describeError } from '../../lib/errors.js';
import type { Baseline, PartReport } from '../../platform/db/tables/diagnoses.js';
import { readNamespaceId } from '../../platform/temporal/calls.js';
import type { Temporal } from '../../platform/temporal/connect.js';
import type { Deps } from '../deps.js';
import { withCure } from '../workers/cures.js';
import { encodeSample, requireDecodes } from './codec.js';
import { exerciseStore, requireSharedObject, writeSharedObject } from './objects.js';
import { runCheck } from './run-check.js';
import { requireSameKeys, requireStoredValuesOpen, signDiagnosis } from './secret-key.js';
import type { Assignment } from './store.js';

export type ProcessDeps = Deps<'db' | 'changes' | 'keyring' | 'settings' | 'store' | 'temporal'>;

export function nameOfProcess(role: 'API' | 'worker'): string {
  return `${role} ${process.pid}@${hostname()}`;
}

async function allChecks(checks: Record<string, Promise<string | void>>): Promise<Checks> {
  const results = Object.entries(checks).map(async ([name, check]) => [name, await runCheck(check)] as const);
  return Object.fromEntries(await Promise.all(results));
}

/** Connections that are open outlive a change of the password or the certificate, so this makes a new one. */
async function connectAnew({ settings: { databaseUrl } }: Deps<'settings'>): Promise<string | void> {
  if (!databaseUrl) return;
  const { isEncrypted } = await (await import('../../platform/db/postgres.js')).tryConnection(databaseUrl);
  if (!isEncrypted) return 'The connection has no TLS.';
}

async function requireNotifications({ changes }: Deps<'changes'>): Promise<void> {
  if (changes.problem) throw new Error(changes.problem);
}

async function readNamespace(temporal: Temporal): Promise<Baseline['namespace']> {
  const id = await readNamespaceId(temporal).catch((cause: unknown) => {
    throw new Error(withCure('temporal', describeError(cause)), { cause });
  });
  return { name: temporal.options.namespace, id };
}

async function requireSameQueue(temporal: Temporal, own: Baseline['namespace'], api: Baseline): Promise<void> {
  if (temporal.queueName !== api.taskQueue) {
    throw new Error(
      `It polls the task queue '${temporal.queueName}', but the API starts tasks on '${api.taskQueue}'. ` +
        'Give every process the same LONGHAUL_TASK_QUEUE.',
    );
  }
  if (!own || !api.namespace || own.id === api.namespace.id) return;
  throw new Error(
    `Its Temporal namespace '${own.name}' is not the API's '${api.namespace.name}'. ` +
      'Give every process the same TEMPORAL_ADDRESS and TEMPORAL_NAMESPACE.',
  );
}

export async function checkApi(deps: ProcessDeps, id: string): Promise<{ baseline: Baseline; report: PartReport }> {
  const { store, temporal } = deps;
  const baseline: Baseline = { ...signDiagnosis(deps, id), taskQueue: temporal.queueName, hasObject: false };
  const checks = await allChecks({
    database: connectAnew(deps),
    notifications: requireNotifications(deps),
    temporal: readNamespace(temporal).then((namespace) => void (baseline.namespace = namespace)),
    secret_key: requireStoredValuesOpen(deps),
    codec: encodeSample(temporal, id).then(async (payload) => {
      await requireDecodes(temporal, payload, id, 'it');
      baseline.payload = payload;
    }),
    store_rights: writeSharedObject(store, id).then(() => {
      baseline.hasObject = true;
      return exerciseStore(deps, id);
    }),
  });
  return { baseline, report: { by: nameOfProcess('API'), checks } };
}

export async function checkWorker(
  deps: ProcessDeps & Deps<'runtimes'>,
  { diagnosis_id: id, baseline }: Assignment,
): Promise<PartReport> {
  const { store, temporal, runtimes } = deps;
  const namespace = readNamespace(temporal);
  const rights = runtimes.k8s?.requireRights?.();
  let payload: string | undefined;
  const checkKeys = async (): Promise<void> => {
    requireSameKeys(signDiagnosis(deps, id), baseline);
    await requireStoredValuesOpen(deps);
  };
  const checkCodec = async (): Promise<void> => {
    payload = await encodeSample(temporal, id);
    if (baseline.payload) await requireDecodes(temporal, baseline.payload, id, 'the API');
  };
  const checkStore = async (): Promise<void> => {
    await exerciseStore(deps, id);
    if (baseline.hasObject) await requireSharedObject(store, id);
  };
  const checks = await allChecks({
    database: connectAnew(deps),
    notifications: requireNotifications(deps),
    temporal: namespace.then(() => undefined),
    secret_key: checkKeys(),
    codec: checkCodec(),
    store_rights: checkStore(),
    task_queue: namespace.catch(() => undefined).then((own) => requireSameQueue(temporal, own, baseline)),
    ...(rights && { rbac: rights }),
  });
  return { by: nameOfProcess('worker'), checks, payload };
}
