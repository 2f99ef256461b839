// zod runs all of a value's checks, also after one has failed, and lists every issue. So that no pattern sees a value that
// is too large, `validate` first walks the value along its schema, and checks only the sizes.
import { z } from 'zod';
import { byteLength, isObject } from '../../lib/text.js';
import { LIMITS } from './limits.js';

/** Past this many items of lists and maps, each is validated when it is met, so that the first issues end the work. */
const MAX_ITEMS_VALIDATED_TOGETHER = 5000;

type Schema = z.core.$ZodType;
type Check = z.core.$ZodCheck<never>;
type IssuesOf = (schema: Schema, value: unknown) => z.core.$ZodIssue[];

const sizeChecks = new WeakSet<object>();

/** A limit that `max` cannot express. `fits` gets the value before its shape is checked, so it must accept any. */
export function sizeLimit(fits: (value: unknown) => boolean, rule: string): z.core.$ZodCheck<unknown> {
  const check = z.refine(fits, { error: rule, abort: true });
  sizeChecks.add(check);
  return check;
}

export function maxBytes(limit: number, rule: string): z.core.$ZodCheck<unknown> {
  return sizeLimit((value) => typeof value !== 'string' || byteLength(value) <= limit, rule);
}

export function maxKeys(limit: number, rule: string): z.core.$ZodCheck<unknown> {
  return sizeLimit((value) => !isObject(value) || Object.keys(value).length <= limit, rule);
}

/** For a string that has a pattern or a refinement, and states no size. */
const DEFAULT_SIZE = maxBytes(LIMITS.execStringBytes, 'is far too long for this field');

export function definitionOf(schema: Schema): z.core.$ZodTypes['_zod']['def'] {
  return (schema as z.core.$ZodTypes)._zod.def;
}

function sizeChecksOf(schema: Schema): Check[] {
  const definition = definitionOf(schema);
  const checks = definition.checks ?? [];
  const sizes = checks.filter((check) => sizeChecks.has(check) || check._zod.def.check === 'max_length');
  const hasShape = 'format' in definition || checks.some((check) => check._zod.def.check !== 'min_length');
  return sizes.length === 0 && definition.type === 'string' && hasShape ? [DEFAULT_SIZE] : sizes;
}

const sizeSchemas = new WeakMap<Schema, Schema | null>();

/** A schema with only the size checks of this one, if it has any. */
function sizeSchemaOf(schema: Schema): Schema | null {
  let sizes = sizeSchemas.get(schema);
  if (sizes === undefined) {
    const checks = sizeChecksOf(schema) as z.core.$ZodCheck<unknown>[];
    sizeSchemas.set(schema, (sizes = checks.length > 0 ? z.unknown().check(...checks) : null));
  }
  return sizes;
}

function mayHaveType(schema: Schema, value: unknown): boolean {
  const { type } = definitionOf(schema);
  if (type === 'string') return typeof value === 'string';
  if (type === 'array') return Array.isArray(value);
  return type === 'object' || type === 'record' ? isObject(value) : type !== 'literal' && type !== 'number';
}

/** The option of a union that the value must be meant for, by its type or its discriminator. */
export function optionFor(union: z.core.$ZodUnionDef, value: unknown): Schema | undefined {
  const key = 'discriminator' in union ? String(union.discriminator) : undefined;
  if (key === undefined) return union.options.find((option) => mayHaveType(option, value));
  const tag = isObject(value) ? value[key] : undefined;
  return union.options.find((option) => option._zod.propValues?.[key]?.has(tag as string));
}

/** The side of a pipe that describes the given value. A preprocessing step describes nothing. */
export function inputOf(pipe: z.core.$ZodPipeDef): Schema {
  return definitionOf(pipe.in).type === 'transform' ? pipe.out : pipe.in;
}

/** Returns up to `maxIssues` issues. If there are none, the value is cheap to validate, and its issues are few. */
export function sizeIssues(root: Schema, given: unknown, issuesOf: IssuesOf, maxIssues: number): z.core.$ZodIssue[] {
  const issues: z.core.$ZodIssue[] = [];
  const path: PropertyKey[] = [];
  let items = 0;

  function passes(schema: Schema, value: unknown): boolean {
    const found = issuesOf(schema, value).slice(0, maxIssues);
    for (const issue of found) issues.push({ ...issue, path: [...path, ...issue.path] });
    return found.length === 0;
  }

  function visitAt(key: PropertyKey, schema: Schema, value: unknown, isItem = false): void {
    if (issues.length >= maxIssues) return;
    const before = issues.length;
    path.push(key);
    visit(schema, value);
    if (isItem && ++items > MAX_ITEMS_VALIDATED_TOGETHER && issues.length === before) passes(schema, value);
    path.pop();
  }

  function visit(schema: Schema | undefined, value: unknown): void {
    if (!schema || value === undefined || !mayHaveType(schema, value)) return;
    const sizes = sizeSchemaOf(schema);
    if (sizes && !passes(sizes, value)) return;
    const definition = definitionOf(schema);
    const fields = value as Record<string, unknown>;
    switch (definition.type) {
      case 'object':
        for (const [key, field] of Object.entries(definition.shape)) visitAt(key, field, fields[key]);
        return;
      case 'array':
        return (value as unknown[]).forEach((item, index) => visitAt(index, definition.element, item, true));
      case 'record':
        for (const key of Object.keys(fields)) {
          visitAt(key, definition.keyType, key, true);
          visitAt(key, definition.valueType, fields[key], true);
        }
        return;
      case 'union':
        return visit(optionFor(definition, value), value);
      case 'pipe':
        return visit(inputOf(definition), value);
      default:
        if ('innerType' in definition) visit(definition.innerType, value);
    }
  }

  visit(root, given);
  return issues;
}
