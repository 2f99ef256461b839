import { z } from 'zod';
import { ApiError, invalid } from '../../contract/api/errors.js';
import * as field from '../../contract/api/fields.js';
import {
  REGISTRY_KINDS,
  REGISTRY_SCHEMAS,
  singular,
  type RegistryBody,
  type RegistryKind,
} from '../../contract/api/registry.js';
import { closedObject, validate, withoutNulls } from '../../contract/api/validation.js';
import { canonicalJson, isObject } from '../../lib/text.js';
import type { Keyring } from '../../platform/config/keyring.js';
import { lock, notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import { builtInEntries, findEntry, type Entry, type StoredSecret } from './entries.js';
import { openSecret, sealSecret } from './secrets.js';
import { deactivateEntry, findLatestVersionNumber, insertActiveVersion } from './store.js';

const MAX_ENTRIES_AT_ONCE = 1000;
export const REGISTRY_TOPIC = 'registry';

export interface Change {
  kind: RegistryKind;
  entry: Entry;
  outcome: 'created' | 'updated' | 'unchanged';
}

interface Definition {
  kind: RegistryKind;
  slug: string;
  body: unknown;
}

/** What GET adds to a body is accepted back, so that read, edit and write works. */
function bodyOf(kind: RegistryKind, given: unknown): unknown {
  if (!isObject(given)) return given;
  const own = Object.entries(given).filter(([key]) => !['slug', 'version', 'built_in', 'updated_at'].includes(key));
  return withoutNulls(Object.fromEntries(own), REGISTRY_SCHEMAS[kind].shape);
}

export function parseDefinition(kind: RegistryKind, slug: string, given: unknown): Definition {
  validate(z.object({ slug: field.slug }), { slug }, singular(kind));
  return { kind, slug, body: validate<unknown>(REGISTRY_SCHEMAS[kind], bodyOf(kind, given), singular(kind)) };
}

function namedBodies(kind: RegistryKind, section: unknown): [string, unknown][] {
  if (isObject(section)) return Object.entries(section);
  if (!Array.isArray(section) || !section.every((item) => isObject(item) && typeof item.slug === 'string')) {
    throw invalid('definitions', [
      `${kind}: must map names to definitions, or list definitions that each have a 'slug'`,
    ]);
  }
  return section.map((item: { slug: string }) => [item.slug, item]);
}

export const definitionsSchema = closedObject(
  Object.fromEntries(REGISTRY_KINDS.map((kind) => [kind, z.unknown().optional()])),
);

/** Reads the document of `longhaul apply`, and reports the issues of all its entries together. */
export function parseDefinitions(document: unknown): Definition[] {
  const sections = validate(definitionsSchema, document, 'definitions');
  const named = REGISTRY_KINDS.flatMap((kind) =>
    namedBodies(kind, sections[kind] ?? {}).map(([slug, body]) => ({ kind, slug, body })),
  );
  if (named.length === 0 || named.length > MAX_ENTRIES_AT_ONCE) {
    throw invalid('definitions', [`(root): must define from 1 to ${MAX_ENTRIES_AT_ONCE} entries`]);
  }
  const issues: string[] = [];
  const seen = new Set<string>();
  const definitions = named.flatMap(({ kind, slug, body }) => {
    const place = `${kind}.${slug}`;
    if (seen.has(place)) issues.push(`${place}: is defined twice`);
    seen.add(place);
    try {
      return parseDefinition(kind, slug, body);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      const lines = error.details.validationErrors ?? [];
      issues.push(...lines.map((line) => place + `.${line}`.replace(/^\.\(root\)/, '')));
      return [];
    }
  });
  if (issues.length > 0) throw invalid('definitions', issues.slice(0, 50));
  return definitions;
}

function givenForm(kind: RegistryKind, entry: Entry, keyring: Keyring): unknown {
  try {
    return kind === 'secrets' ? openSecret(keyring, entry.slug, entry.body as StoredSecret) : entry.body;
  } catch {
    // Sealed with a key that is gone: anything replaces it.
    return null;
  }
}

async function put(transaction: Db, keyring: Keyring, { kind, slug, body }: Definition): Promise<Change> {
  const current = await findEntry(transaction, kind, slug);
  if (current && canonicalJson(givenForm(kind, current, keyring)) === canonicalJson(body)) {
    return { kind, entry: current, outcome: 'unchanged' };
  }
  const latest = await findLatestVersionNumber(transaction, { kind, slug });
  await deactivateEntry(transaction, { kind, slug });
  const version = (latest ?? current?.version ?? 0) + 1;
  const entry = await insertActiveVersion(transaction, { kind, slug, version }, {
    body: kind === 'secrets' ? sealSecret(keyring, slug, body as RegistryBody<'secrets'>) : body,
    maxConcurrent: (body as { max_concurrent?: number }).max_concurrent,
  });
  return { kind, entry: entry as Entry, outcome: current ? 'updated' : 'created' };
}

/** Stores all the definitions or none. */
export function putEntries(db: Db, keyring: Keyring, definitions: Definition[]): Promise<Change[]> {
  return db.transaction().execute(async (transaction) => {
    await lock(transaction, 'registry');
    const changes: Change[] = [];
    for (const definition of definitions) changes.push(await put(transaction, keyring, definition));
    await notify(transaction, REGISTRY_TOPIC);
    return changes;
  });
}

export async function deleteEntry(db: Db, kind: RegistryKind, slug: string): Promise<void> {
  if (await deactivateEntry(db, { kind, slug })) return notify(db, REGISTRY_TOPIC);
  const builtIn = builtInEntries(kind).some((entry) => entry.slug === slug);
  if (builtIn) throw new ApiError('built_in', `The ${singular(kind)} '${slug}' is built in and cannot be deleted.`);
  throw new ApiError('not_found', `There is no ${singular(kind)} '${slug}'.`);
}
