// What is wrong with an entry, given the others. It is worked out on each read, so storing what was missing clears it.
import { MAX_ISSUES } from '../../contract/api/errors.js';
import { singular, type RegistryBody, type RegistryKind } from '../../contract/api/registry.js';
import { suggest } from '../../contract/api/validation.js';
import type { Db } from '../../platform/db/schema.js';
import { loadCatalog, type Catalog } from './catalog.js';
import type { Definition } from './definitions.js';
import { builtInEntries, findEntries } from './entries.js';
import { entryReferences, type Reference } from './references.js';
import { nameWarnings, variableIssues } from './secret-variables.js';
import { listActiveSlugs } from './store.js';

const MAX_SUGGESTION_CANDIDATES = 1000;

interface Fault {
  path: string;
  /** Reads on from the entry's name, as "needs the skill 'review', which does not exist" does. */
  text: string;
}

function referenceFaults(catalog: Catalog, { kind, slug, path }: Reference): Fault[] {
  const needs = (reason: string): Fault => ({ path, text: `needs the ${singular(kind)} '${slug}', which ${reason}` });
  if (!catalog[kind].has(slug)) return [needs('does not exist')];
  const body = catalog[kind].get(slug);
  const [inner] = body ? faultsOf(catalog, { kind, slug, body }) : [];
  return inner ? [needs(inner.text)] : [];
}

function supplyFaults(catalog: Catalog, slug: string, service: RegistryBody<'services'>): Fault[] {
  const type = catalog.service_types.get(service.type ?? slug) as RegistryBody<'service_types'> | undefined;
  const supplied = { ...service.env, ...service.secret_env };
  const missing = type?.required_env.filter((name) => !Object.hasOwn(supplied, name)) ?? [];
  return missing.length > 0 ? [{ path: 'env', text: `does not supply ${missing.join(', ')}` }] : [];
}

export function faultsOf(catalog: Catalog, { kind, slug, body }: Definition): Fault[] {
  const secrets = kind === 'agents' ? ((body as RegistryBody<'agents'>).secrets ?? []) : [];
  return [
    ...(kind === 'services' ? supplyFaults(catalog, slug, body as RegistryBody<'services'>) : []),
    ...entryReferences(kind, body).flatMap((reference) => referenceFaults(catalog, reference)),
    ...variableIssues(secrets).map((text) => ({ path: 'secrets', text })),
  ];
}

/** Each is `field: problem`, as a validation error is. */
export function problemsOf(catalog: Catalog, definition: Definition): string[] {
  return faultsOf(catalog, definition)
    .slice(0, MAX_ISSUES)
    .map(({ path, text }) => `${path}: ${text}`);
}

/** What to tell someone who has just saved this, each as `field: warning`. */
export function warningsOf(catalog: Catalog, definition: Definition): string[] {
  if (definition.kind !== 'secrets') return problemsOf(catalog, definition);
  return nameWarnings(definition.slug, catalog.secrets.keys()).map((warning) => `slug: ${warning}`);
}

/** The warnings for definitions that are stored already, each as `kind.slug.field: warning`. */
export async function findWarnings(db: Db, definitions: Definition[]): Promise<string[]> {
  const catalog = await loadCatalog(db);
  return definitions.flatMap((definition) =>
    warningsOf(catalog, definition).map((warning) => `${definition.kind}.${definition.slug}.${warning}`),
  );
}

/** A line for each of these names that no entry has, as `path: there is no agent 'x'`, with the likeliest name. */
export async function describeMissing(db: Db, kind: RegistryKind, path: string, slugs: string[]): Promise<string[]> {
  const entries = await findEntries(db, kind, slugs);
  const missing = slugs.filter((slug) => !entries.has(slug));
  if (missing.length === 0) return [];
  const stored = await listActiveSlugs(db, kind, MAX_SUGGESTION_CANDIDATES);
  const known = [...builtInEntries(kind).map(({ slug }) => slug), ...stored];
  return missing.map((slug) => `${path}: there is no ${singular(kind)} '${slug}'${suggest(slug, known)}`);
}
