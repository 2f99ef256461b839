import { z } from 'zod';
import { definitionOf } from '../../contract/api/entry-definition.js';
import * as field from '../../contract/api/fields.js';
import { REGISTRY_SCHEMAS, singular, type RegistryKind } from '../../contract/api/registry.js';
import { validate, withoutNulls } from '../../contract/api/validation.js';
import { isObject } from '../../lib/text.js';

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
