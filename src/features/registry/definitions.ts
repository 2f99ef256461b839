import { z } from 'zod';
import { definitionOf } from '../../contract/api/entry-definition.js';
import { ApiError, invalid, MAX_ISSUES } from '../../contract/api/errors.js';
import * as field from '../../contract/api/fields.js';
import { REGISTRY_KINDS, REGISTRY_SCHEMAS, singular, type RegistryKind } from '../../contract/api/registry.js';
import { closedObject, validate, withoutNulls } from '../../contract/api/validation.js';
import { isObject, truncate } from '../../lib/text.js';

const MAX_ENTRIES_AT_ONCE = 1000;

/** A validated entry that is yet to be stored. */
export interface Definition {
  kind: RegistryKind;
  slug: string;
  body: unknown;
}

/** Drops the fields that GET adds, so that a client can read an entry, edit it and write it back. */
function bodyOf(kind: RegistryKind, given: unknown): unknown {
  if (!isObject(given)) return given;
  return withoutNulls(definitionOf(given), REGISTRY_SCHEMAS[kind].shape);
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
    if (issues.length >= MAX_ISSUES) return [];
    const path = `${kind}.${truncate(slug, 100)}`;
    if (seen.has(path)) issues.push(`${path}: is defined twice`);
    seen.add(path);
    try {
      return parseDefinition(kind, slug, body);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      const lines = error.details.validationErrors ?? [];
      issues.push(...lines.map((line) => path + `.${line}`.replace(/^\.\(root\)/, '')));
      return [];
    }
  });
  if (issues.length > 0) throw invalid('definitions', issues);
  return definitions;
}
