import type { ApplyResult, DefinitionOutcome } from '../../contract/api/definitions.js';
import type { Db } from '../../platform/db/schema.js';
import { applyIn, type Applied, type ApplyOptions } from './apply.js';
import { diffOf } from './diff.js';
import { listDefinitions, pathOf } from './document.js';
import type { DefinitionDeps } from './stored.js';

class RollBack<Result> extends Error {
  constructor(readonly result: Result) {
    super('The transaction was only a trial.');
  }
}

function rolledBack<Result>(db: Db, work: (transaction: Db) => Promise<Result>): Promise<Result> {
  return db
    .transaction()
    .execute(async (transaction) => Promise.reject(new RollBack(await work(transaction))))
    .catch((error: unknown) => (error instanceof RollBack ? (error.result as Result) : Promise.reject(error)));
}

/** The ids and secrets that a dry run made are gone with it, so they are left out. */
function toPreview({ kind, slug, version, outcome }: DefinitionOutcome, applied: Applied): DefinitionOutcome {
  const change = { kind, slug, version, outcome };
  if (outcome === 'unchanged') return change;
  const path = pathOf(change);
  const diff = diffOf(change, applied.before.get(path)?.body, applied.after.get(path)?.body);
  if (!applied.withChangedSecrets.has(path)) return { ...change, diff };
  const headers = `--- stored/${kind}/${slug}\n+++ applied/${kind}/${slug}\n`;
  return { ...change, diff: `${diff || headers}(A secret value changes.)\n` };
}

/** Does the whole apply and rolls it back, so that it finds every fault that the real one would. */
export async function previewDefinitions(
  deps: DefinitionDeps,
  document: unknown,
  options: ApplyOptions,
): Promise<ApplyResult> {
  const definitions = listDefinitions(document, { mayBeEmpty: options.prune });
  const applied = await rolledBack(deps.db, (db) => applyIn({ ...deps, db }, definitions, { ...options, force: true }));
  return { changes: applied.changes.map((change) => toPreview(change, applied)), warnings: applied.warnings };
}
