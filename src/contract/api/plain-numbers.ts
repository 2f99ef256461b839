import type { z } from 'zod';
import { ExactNumber } from '../../lib/exact-json.js';
import { isObject } from '../../lib/text.js';
import { definitionOf, inputOf, optionFor } from './sizes.js';

/**
 * A copy in which each `ExactNumber` is an ordinary number, so that `60.0` is a valid time-out. Only where the schema
 * takes any JSON, such as in `metadata`, do numbers keep their digits.
 */
export function withPlainNumbers(schema: z.core.$ZodType | undefined, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const definition = schema && definitionOf(schema);
  const mapFields = (schemaOf: (key: string) => z.core.$ZodType | undefined): object =>
    Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withPlainNumbers(schemaOf(key), item)]));

  if (definition?.type === 'unknown') return value;
  if (definition && 'innerType' in definition) return withPlainNumbers(definition.innerType, value);
  if (value instanceof ExactNumber) return value.valueOf();
  switch (definition?.type) {
    case 'object':
      return isObject(value)
        ? mapFields((key) => (Object.hasOwn(definition.shape, key) ? definition.shape[key] : definition.catchall))
        : value;
    case 'record':
      return isObject(value) ? mapFields(() => definition.valueType) : value;
    case 'array':
      return Array.isArray(value) ? value.map((item) => withPlainNumbers(definition.element, item)) : value;
    case 'union':
      return withPlainNumbers(optionFor(definition, value), value);
    case 'pipe':
      return withPlainNumbers(inputOf(definition), value);
    default:
      return value;
  }
}
