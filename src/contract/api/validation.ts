import { closest, distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { isObject, truncate } from '../../lib/text.js';
import { invalid } from './errors.js';
import { withPlainNumbers } from './plain-numbers.js';
import { sizeIssues } from './sizes.js';

const MAX_ERRORS = 20;

export function suggest(name: string, known: readonly string[]): string {
  if (known.length === 0 || name.length > 100) return '';
  const snake = name.replace(/(?<=[a-z])[A-Z]/g, '_$&').toLowerCase();
  const longer = snake.length > 3 ? known.find((candidate) => candidate.startsWith(snake)) : undefined;
  const nearest = closest(snake, known);
  const match = distance(snake, nearest) <= Math.max(2, snake.length / 3) ? nearest : longer;
  return match ? `; did you mean '${match}'?` : '';
}

/** An object that rejects unknown fields, and suggests the field that was probably meant. */
export function closedObject<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const describe = (key: string): string => `unknown field '${truncate(key, 100)}'${suggest(key, Object.keys(shape))}`;
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys' ? issue.keys.slice(0, MAX_ERRORS).map(describe).join('\n') : undefined,
  });
}

function formatPath(path: PropertyKey[]): string {
  return path.length === 0 ? '(root)' : path.map((part) => truncate(String(part), 100)).join('.');
}

function describeIssue(issue: z.core.$ZodIssue): string[] {
  const field = issue.path.at(-1);
  if (issue.input === undefined && typeof field === 'string' && issue.code !== 'custom') {
    return [`${formatPath(issue.path.slice(0, -1))}: '${field}' is a required property`];
  }
  const message = issue.code === 'invalid_key' ? (issue.issues[0]?.message ?? issue.message) : issue.message;
  return message.split('\n').map((line) => `${formatPath(issue.path)}: ${line}`);
}

function article(type: string): string {
  const name = { record: 'object', int: 'integer', array: 'list' }[type] ?? type;
  return `${/^[aeiou]/.test(name) ? 'an' : 'a'} ${name}`;
}

function plainMessage(issue: z.core.$ZodRawIssue): string | undefined {
  const unit = { string: ' characters', array: ' items' }[String(issue.origin)] ?? '';
  const verb = unit ? 'have' : 'be';
  if (issue.code === 'invalid_type') return `must be ${article(issue.expected)}`;
  if (issue.code === 'invalid_value') return `must be one of ${issue.values.map(String).join(', ')}`;
  if (issue.code === 'too_big') return `must ${verb} at most ${issue.maximum}${unit}`;
  if (issue.code !== 'too_small') return undefined;
  if (unit && issue.minimum === 1) return 'must not be empty';
  return `must ${verb} ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}${unit}`;
}

const PARSE_OPTIONS = { reportInput: true, error: plainMessage };

function issuesOf(schema: z.core.$ZodType, value: unknown): z.core.$ZodIssue[] {
  return z.safeParse(schema, value, PARSE_OPTIONS).error?.issues ?? [];
}

/**
 * Returns the parsed value, or throws an `invalid_request` error that lists `field: rule` for each issue. Sizes come
 * first: if anything is too large, no shape is checked.
 */
export function validate<T>(schema: z.ZodType<T>, given: unknown, subject: string): T {
  const value = withPlainNumbers(schema, given);
  let issues = sizeIssues(schema, value, issuesOf, MAX_ERRORS);
  if (issues.length === 0) {
    const result = schema.safeParse(value, PARSE_OPTIONS);
    if (result.success) return result.data;
    issues = result.error.issues;
  }
  throw invalid(subject, issues.slice(0, MAX_ERRORS).flatMap(describeIssue).slice(0, MAX_ERRORS));
}

/** Many languages write an absent field as null. Unknown fields stay, so that validation can name them. */
export function withoutNulls(value: unknown, known: object): unknown {
  if (!isObject(value)) return value;
  const copy = { ...value };
  for (const key of Object.keys(known)) if (copy[key] === null) delete copy[key];
  return copy;
}

/** An HTML form sends an empty value for a field that was left blank. */
export function blankAsAbsent<T extends z.ZodType>(schema: T): z.ZodPreprocess<T> {
  return z.preprocess((value) => (value === '' ? undefined : value), schema);
}
