import type { RegistryBody, SecretKeyRef } from '../../contract/api/registry.js';
import { StepError } from '../../contract/workflow/errors.js';
import type { Keyring } from '../../platform/config/keyring.js';
import type { Db } from '../../platform/db/schema.js';
import { findEntries, type StoredSecret } from './entries.js';

export function sealSecret(
  keyring: Keyring,
  slug: string,
  { value, secret_key_ref }: RegistryBody<'secrets'>,
): StoredSecret {
  return value === undefined ? { secret_key_ref } : { sealed: keyring.seal(value, { kind: 'secret', id: slug }) };
}

export function openSecret(
  keyring: Keyring,
  slug: string,
  { sealed, secret_key_ref }: StoredSecret,
): RegistryBody<'secrets'> {
  return sealed === undefined ? { secret_key_ref } : { value: keyring.open(sealed, { kind: 'secret', id: slug }) };
}

export interface OpenedSecrets {
  values: Record<string, string>;
  refs: Record<string, SecretKeyRef>;
}

/** `slugsByVariable` maps the name of each environment variable to the name of its secret. */
export async function openSecrets(
  db: Db,
  keyring: Keyring,
  slugsByVariable: Record<string, string>,
): Promise<OpenedSecrets> {
  const entries = await findEntries(db, 'secrets', Object.values(slugsByVariable));
  const opened: OpenedSecrets = { values: {}, refs: {} };
  for (const [variable, slug] of Object.entries(slugsByVariable)) {
    const entry = entries.get(slug);
    if (!entry) throw new StepError('ConfigError', `There is no secret '${slug}'; store it and submit the task again.`);
    const { value, secret_key_ref } = openSecret(keyring, slug, entry.body);
    if (secret_key_ref) opened.refs[variable] = secret_key_ref;
    else opened.values[variable] = value ?? '';
  }
  return opened;
}
