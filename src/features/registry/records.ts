import type { RegistryBody, RegistryKind } from '../../contract/api/registry.js';
import type { EntryRecord } from '../../contract/api/registry-records.js';
import { decodeSkillFile } from '../../contract/api/skill-files.js';
import type { Catalog } from './catalog.js';
import { tagOf, type Entry, type StoredSecret } from './entries.js';
import { problemsOf } from './problems.js';
import { isReserved, variableFor } from './secret-variables.js';

/** PUT rejects this form, so a client that writes a listed skill back cannot empty its files. */
function withFileSizes(skill: RegistryBody<'skills'>): object {
  const sizes = Object.entries(skill.files ?? {}).map(([path, file]) => [
    path,
    { size_bytes: decodeSkillFile(file).bytes.length },
  ]);
  return { ...skill, files: skill.files && (Object.fromEntries(sizes) as object) };
}

/** A secret's value is never read back. */
function shownOfSecret(slug: string, { secret_key_ref }: StoredSecret): object {
  const variable = variableFor(slug);
  return { secret_key_ref, variable: isReserved(variable) ? null : variable };
}

/** An entry as the API shows it. */
export function toEntryRecord(
  catalog: Catalog,
  kind: RegistryKind,
  entry: Entry,
  { fileContents = true } = {},
): EntryRecord {
  const { slug, version, body, created_at, created_by } = entry;
  const definition = kind === 'skills' && !fileContents ? withFileSizes(body as RegistryBody<'skills'>) : body;
  return {
    slug,
    version,
    ...(kind === 'secrets' ? shownOfSecret(slug, body as StoredSecret) : definition),
    built_in: created_at === null,
    updated_at: created_at?.toISOString() ?? null,
    updated_by: created_by,
    etag: tagOf(entry),
    problems: problemsOf(catalog, { kind, slug, body }),
  };
}
