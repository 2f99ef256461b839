import { entityTag } from '../../contract/api/entity-tags.js';
import { ApiError } from '../../contract/api/errors.js';
import { singular, type RegistryBody, type RegistryKind, type SecretKeyRef } from '../../contract/api/registry.js';
import type { Db } from '../../platform/db/schema.js';
import { BUILT_IN } from './built-in.js';
import { findStoredVersion, listActiveEntries } from './store.js';

/** A secret as stored: its value is sealed. */
export interface StoredSecret {
  sealed?: string;
  secret_key_ref?: SecretKeyRef;
}

export interface Entry<Kind extends RegistryKind = RegistryKind> {
  slug: string;
  version: number;
  body: Kind extends 'secrets' ? StoredSecret : RegistryBody<Kind>;
  /** Null for a built-in entry. */
  created_at: Date | null;
  created_by: string | null;
}

/** A name's version numbers go on after a deletion, so a tag never stands for two definitions. */
export function tagOf({ version }: Entry): string {
  return entityTag(version);
}

export function builtInEntries<Kind extends RegistryKind>(kind: Kind): Entry<Kind>[] {
  const entries = Object.entries(BUILT_IN[kind] ?? {});
  return entries.map(([slug, body]) => ({ slug, version: 1, body, created_at: null, created_by: null }) as Entry<Kind>);
}

/** The active entries with these names, or all of them, by name. A stored entry hides a built-in one. */
export async function findEntries<Kind extends RegistryKind>(
  db: Db,
  kind: Kind,
  slugs?: string[],
): Promise<Map<string, Entry<Kind>>> {
  if (slugs?.length === 0) return new Map();
  const builtIn = builtInEntries(kind).filter(({ slug }) => slugs?.includes(slug) ?? true);
  const stored = (await listActiveEntries(db, kind, slugs)) as Entry<Kind>[];
  return new Map([...builtIn, ...stored].map((entry) => [entry.slug, entry]));
}

export async function findEntry<Kind extends RegistryKind>(
  db: Db,
  kind: Kind,
  slug: string,
): Promise<Entry<Kind> | undefined> {
  return (await findEntries(db, kind, [slug])).get(slug);
}

/** Finds the version even if the entry has since been changed or deleted. */
export async function findVersion<Kind extends RegistryKind>(
  db: Db,
  kind: Kind,
  { slug, version }: { slug: string; version: number },
): Promise<Entry<Kind> | undefined> {
  const stored = await findStoredVersion(db, { kind, slug, version });
  return (
    (stored as Entry<Kind> | undefined) ?? builtInEntries(kind).find((entry) => entry.slug === slug && version === 1)
  );
}

/** The active version, or the given version of an entry that has an active one. */
export async function requireEntry<Kind extends RegistryKind>(
  db: Db,
  kind: Kind,
  slug: string,
  version?: number,
): Promise<Entry<Kind>> {
  const active = await findEntry(db, kind, slug);
  const entry = active && version ? await findVersion(db, kind, { slug, version }) : active;
  if (entry) return entry;
  throw new ApiError(
    'not_found',
    `There is no ${singular(kind)} '${slug}'${active ? ` with version ${version}` : ''}.`,
  );
}

/** The active entries, sorted by name. */
export async function listEntries<Kind extends RegistryKind>(db: Db, kind: Kind): Promise<Entry<Kind>[]> {
  return [...(await findEntries(db, kind)).values()].sort((a, b) => (a.slug < b.slug ? -1 : 1));
}
