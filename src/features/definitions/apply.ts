import type { ApplyQuery, ApplyResult } from '../../contract/api/definitions.js';
import { lock, notify } from '../../platform/db/database.js';
import { REGISTRY_LOCK, REGISTRY_TOPIC } from '../registry/changes.js';
import { findWarnings } from '../registry/problems.js';
import { listDefinitions, mapDefinitions, pathOf, type GivenDefinition } from './document.js';
import { putDefinition, type Caller, type Put } from './put.js';
import { checkUnused, pruneSet, recordSet, warnOfOtherSets } from './sets.js';
import { isRegistryKind, readStored, type DefinitionDeps, type StoredDefinitions } from './stored.js';

export type ApplyOptions = ApplyQuery & Caller;

export interface Applied extends ApplyResult {
  before: StoredDefinitions;
  after: StoredDefinitions;
  /** By `pathOf`. */
  withChangedSecrets: Set<string>;
}

/** A trigger is checked against its agent, so a fault in the registry's entries is reported before it causes others. */
async function putAll(
  deps: DefinitionDeps,
  definitions: GivenDefinition[],
  before: StoredDefinitions,
  caller: Caller,
): Promise<Put[]> {
  const put = (given: GivenDefinition): Promise<Put> => putDefinition(deps, given, before.get(pathOf(given)), caller);
  const entries = definitions.filter(({ kind }) => isRegistryKind(kind));
  const others = definitions.filter(({ kind }) => !isRegistryKind(kind));
  return [...(await mapDefinitions(entries, put)), ...(await mapDefinitions(others, put))];
}

/** `deps.db` is a transaction. */
export async function applyIn(
  deps: DefinitionDeps,
  definitions: GivenDefinition[],
  options: ApplyOptions,
): Promise<Applied> {
  const { db } = deps;
  const { set, prune, force = false, keyName } = options;
  // Every apply takes this lock before any other, so two of them run one after the other.
  await lock(db, REGISTRY_LOCK);
  await notify(db, REGISTRY_TOPIC);
  const before = await readStored(deps, definitions);
  const puts = await putAll(deps, definitions, before, options);
  const after = await readStored(deps, definitions);
  if (set) await recordSet(db, set, [...after.values()]);
  const pruned = set && prune ? await pruneSet(deps, { set, wanted: definitions, keyName }) : undefined;
  const deleted = pruned?.deleted ?? [];
  for (const definition of deleted) before.set(pathOf(definition), definition);

  const changes = puts.map(({ change }) => change);
  const updated = changes.filter(({ outcome }) => outcome === 'updated');
  const entries = [...after.values()].flatMap(({ kind, slug, body }) =>
    isRegistryKind(kind) ? { kind, slug, body } : [],
  );
  return {
    before,
    after,
    withChangedSecrets: new Set(puts.filter((put) => put.changesSecret).map((put) => pathOf(put.change))),
    changes: [
      ...changes,
      ...deleted.map(({ kind, slug }) => ({ kind, slug, version: 0, outcome: 'deleted' as const })),
    ],
    warnings: [
      ...(await checkUnused(deps, deleted, force)),
      ...(pruned?.warnings ?? []),
      ...(await warnOfOtherSets(db, set, updated)),
      ...(await findWarnings(db, entries)),
      ...puts.flatMap(({ warnings = [] }) => warnings),
    ],
  };
}

/** Stores all the definitions of a document, or none. */
export async function applyDefinitions(
  deps: DefinitionDeps,
  document: unknown,
  options: ApplyOptions,
): Promise<ApplyResult> {
  const definitions = listDefinitions(document, { mayBeEmpty: options.prune });
  const { changes, warnings } = await deps.db
    .transaction()
    .execute((db) => applyIn({ ...deps, db }, definitions, options));
  return { changes, warnings };
}
