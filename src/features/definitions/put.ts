import { secretFieldsOf } from '../../contract/api/definition-kinds.js';
import { storedSecretReferenceSchema, type DefinitionOutcome } from '../../contract/api/definitions.js';
import { invalid } from '../../contract/api/errors.js';
import type { RegistryKind } from '../../contract/api/registry.js';
import { isObject } from '../../lib/text.js';
import { putEntry } from '../registry/changes.js';
import { parseDefinition } from '../registry/definitions.js';
import { putTriggerDefinition } from '../triggers/definitions.js';
import { putWebhookDefinition } from '../webhooks/definitions.js';
import { pathOf, type GivenDefinition } from './document.js';
import { isRegistryKind, type DefinitionDeps, type StoredDefinition } from './stored.js';

export interface Caller {
  /** The name of the API key. */
  keyName: string;
  /** The API's address as the caller reached it, for a fire URL. */
  origin: string;
}

export interface Put {
  change: DefinitionOutcome;
  changesSecret?: boolean;
  warnings?: string[];
}

/** Replaces each reference that asks for the stored secret with that secret's mask. Returns whether there was one. */
function maskKeptSecrets({ kind, body }: GivenDefinition, stored: StoredDefinition | undefined): boolean {
  const references = secretFieldsOf(kind, body).filter(({ value }) => isObject(value));
  for (const { path, value, set } of references) {
    const reference = storedSecretReferenceSchema.safeParse(value).data;
    if (!reference) throw invalid('definitions', [`${path}: must be text; only the CLI reads a variable or a file`]);
    const mask = secretFieldsOf(kind, stored?.body).find((field) => field.path === path)?.value;
    if (mask === undefined)
      throw invalid('definitions', [
        `${path}: the server has no value to keep; set the variable ${reference.from_env}`,
      ]);
    set(mask);
  }
  return references.length > 0;
}

async function putRegistryEntry(
  { db, keyring }: DefinitionDeps,
  { kind, slug, body }: GivenDefinition & { kind: RegistryKind },
  { keyName }: Caller,
  kept: StoredDefinition | undefined,
): Promise<Put> {
  const definition = parseDefinition(kind, slug, body);
  if (kept) return { change: { kind, slug, version: kept.version ?? 0, outcome: 'unchanged' } };
  const { entry, outcome } = await putEntry(db, keyring, definition, keyName);
  return {
    change: { kind, slug, version: entry.version, outcome },
    changesSecret: kind === 'secrets' && outcome === 'updated',
  };
}

/** Checks and stores one definition. `deps.db` is a transaction that holds the registry's lock. */
export async function putDefinition(
  deps: DefinitionDeps,
  given: GivenDefinition,
  stored: StoredDefinition | undefined,
  caller: Caller,
): Promise<Put> {
  const { kind, slug, body } = given;
  const keepsSecret = maskKeptSecrets(given, stored);
  if (isRegistryKind(kind)) return putRegistryEntry(deps, { ...given, kind }, caller, keepsSecret ? stored : undefined);
  const { id, outcome, fire_url, signing_secret, changesSecret, warnings } = await (kind === 'triggers'
    ? putTriggerDefinition(deps, slug, body, { createdBy: caller.keyName, origin: caller.origin })
    : putWebhookDefinition(deps, slug, body));
  return {
    change: { kind, slug, version: 0, id, outcome, fire_url, signing_secret },
    changesSecret,
    warnings: warnings.map((warning) => `${pathOf(given)}.${warning}`),
  };
}
