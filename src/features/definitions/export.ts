import { secretFieldsOf } from '../../contract/api/definition-kinds.js';
import type { ExportedDefinitions } from '../../contract/api/definitions.js';
import { ApiError } from '../../contract/api/errors.js';
import type { Db } from '../../platform/db/schema.js';
import type { DefinitionKey } from './document.js';
import { listMemberships } from './store.js';
import { readStored, type DefinitionDeps, type StoredDefinition } from './stored.js';

async function membersOf(db: Db, set: string): Promise<DefinitionKey[]> {
  const members = (await listMemberships(db)).filter(({ set_name }) => set_name === set);
  if (members.length > 0) return members;
  throw new ApiError('not_found', `There is no set '${set}'. An apply with that set makes it.`);
}

/**
 * Puts a variable in the place of each secret, such as LONGHAUL_SECRETS_GITHUB_TOKEN. The prefix keeps a variable that
 * the user has for another purpose from replacing a secret.
 */
function referToSecrets(definitions: StoredDefinition[]): void {
  const taken = new Set<string>();
  for (const { kind, slug, body } of definitions) {
    for (const { path, set } of secretFieldsOf(kind, body)) {
      const parts = ['longhaul', kind, slug, ...(kind === 'secrets' ? [] : [path])];
      const name = parts.join('_').replace(/\W/g, '_').toUpperCase();
      let variable = name;
      for (let count = 2; taken.has(variable); count++) variable = `${name}_${count}`;
      taken.add(variable);
      set({ from_env: variable, or_stored: true });
    }
  }
}

/** An export without such a trigger would be taken for a whole one. */
function assertReadable(definitions: StoredDefinition[]): void {
  const lost = definitions.find(({ kind, body }) => kind === 'triggers' && Object.keys(body).length === 0);
  if (!lost) return;
  throw new ApiError(
    'not_applicable',
    `The trigger '${lost.slug}' was stored under another LONGHAUL_SECRET_KEY; add that to LONGHAUL_OLD_SECRET_KEYS, or apply the trigger again.`,
  );
}

/** The document that, when applied, changes nothing here and makes the same definitions on another server. */
export async function exportDefinitions(deps: DefinitionDeps, set?: string): Promise<ExportedDefinitions> {
  const stored = await deps.db
    .transaction()
    .setIsolationLevel('repeatable read')
    .execute(async (db) => readStored({ ...deps, db }, set ? await membersOf(db, set) : undefined));
  const definitions = [...stored.values()].filter(({ isBuiltIn }) => !isBuiltIn);
  assertReadable(definitions);
  // The sections keep their order, and the names within each are sorted.
  const document: ExportedDefinitions = Object.fromEntries(definitions.map(({ kind }) => [kind, {}]));
  definitions.sort((a, b) => (a.slug < b.slug ? -1 : 1));
  referToSecrets(definitions);
  for (const { kind, slug, body } of definitions) document[kind]![slug] = body;
  return document;
}
