import { z } from 'zod';
import * as field from './fields.js';
import { idPrefix } from './id-prefix.js';
import { KIB, LIMITS } from './limits.js';
import { SEARCH_MODES } from './sessions.js';
import { maxBytes } from './sizes.js';
import { blankAsAbsent, closedObject } from './validation.js';

const LIMIT_RULE = 'must be a whole number from 1 to 200';
const limit = z.coerce.number(LIMIT_RULE).int(LIMIT_RULE).min(1, LIMIT_RULE).max(200, LIMIT_RULE);

const SECONDS_RULE = 'must be a number of seconds, at least 0';
const seconds = z.coerce.number(SECONDS_RULE).min(0, SECONDS_RULE);

const isoTime = z.iso.datetime({ offset: true, local: true });

/** A time without a zone is in UTC. A date without a time gets `timeOfDay`. */
function dateOrTime(timeOfDay: string): z.ZodType<Date, string> {
  return z
    .string()
    .overwrite((text) =>
      // In a query, an unescaped '+' arrives as a space.
      /^\d{4}-\d\d-\d\d$/.test(text) ? `${text}T${timeOfDay}` : text.replace(/^([^T]*T.*) (?=\d\d:\d\d$)/, '$1+'),
    )
    .refine(
      (text) => isoTime.safeParse(text).success && /^[12]/.test(text),
      'must be a date such as 2026-03-01, or a time such as 2026-03-01T09:30:00Z',
    )
    .transform((text) => new Date(/(Z|[+-]\d\d:\d\d)$/.test(text) ? text : `${text}Z`));
}

/** Any name that a task's tag can have. */
export const tagName = field.label(100);

/** A name that can also stand in a list of names. */
export const plainTagName = tagName.refine(
  (name) => name === name.trim() && !/[,\p{Cc}]/u.test(name),
  'must hold no comma, and no space at either end',
);

const MAX_FILTER_TAGS = 20;
const tagList = z.string().check(maxBytes(16 * KIB, 'must be at most 16 KiB'));

const tagNames = z
  .union([tagList, z.array(tagList)])
  .transform((given) => [given].flat().flatMap((list) => list.split(',').flatMap((name) => name.trim() || [])))
  .pipe(z.array(tagName).max(MAX_FILTER_TAGS));

const wholeTagNames = z
  .union([tagList, z.array(tagList)])
  .transform((given) => [given].flat().filter(Boolean))
  .pipe(z.array(tagName).max(MAX_FILTER_TAGS));

export const tagQuerySchema = closedObject({
  name: tagName.describe("Any name, also '..' or 'a,b', which a path or a list cannot carry"),
});

export const sessionQuerySchema = closedObject({
  q: z.string().max(2000).optional(),
  mode: blankAsAbsent(z.enum(SEARCH_MODES).default('all')),
  agent: blankAsAbsent(field.slug.optional()),
  id_prefix: blankAsAbsent(idPrefix.optional()),
  tag: wholeTagNames.optional().describe('One whole name; repeat it for more'),
  tags: tagNames.optional().describe('Names, separated by commas'),
  tag_mode: blankAsAbsent(z.enum(['and', 'or']).default('and')),
  // A session matches if it was active at any time between the two.
  from: blankAsAbsent(dateOrTime('00:00:00').optional()),
  to: blankAsAbsent(dateOrTime('23:59:59.999').optional()),
  min_duration: blankAsAbsent(seconds.optional()),
  max_duration: blankAsAbsent(seconds.optional()),
  limit: blankAsAbsent(limit.default(50)),
  cursor: blankAsAbsent(z.string().max(1000).optional()),
})
  .refine(({ from, to }) => !(from && to && from > to), { path: ['from'], error: "must not be after 'to'" })
  .refine(({ min_duration = 0, max_duration = Infinity }) => min_duration <= max_duration, {
    path: ['min_duration'],
    error: "must be at most 'max_duration'",
  });

const pageFields = {
  limit: blankAsAbsent(limit.default(100)),
  cursor: blankAsAbsent(
    z
      .string()
      .regex(/^\d{1,15}$/, 'must be a cursor from an earlier answer')
      .transform(Number)
      .optional(),
  ),
};

export const pageQuerySchema = closedObject(pageFields);

export const transcriptQuerySchema = closedObject({
  ...pageFields,
  whole_steps: blankAsAbsent(z.stringbool('must be true or false').optional()).describe(
    'Widens the page so that it parts no tool call from its result, and no long text',
  ),
});

export const importQuerySchema = closedObject({
  workspace: blankAsAbsent(field.label(2000).optional()).describe('The folder in which it ran, if the file names none'),
});

export const identifyRequestSchema = closedObject({
  messages: z
    .array(z.looseObject({ text: z.string() }))
    .min(1)
    .max(50),
  workspace: blankAsAbsent(field.label(2000).optional()),
  limit: z.int().min(1).max(200).default(10),
});

export const tagChangeSchema = closedObject({
  color: z
    .string()
    .regex(/^#[0-9a-f]{6}$/i, 'must be a colour such as #1d4ed8')
    .toLowerCase()
    .optional(),
});

export const summaryEditSchema = closedObject({
  text: z.string().check(maxBytes(LIMITS.resultTextBytes, `must be at most ${LIMITS.resultTextBytes / KIB} KiB`)),
});

export type ParsedSessionQuery = z.output<typeof sessionQuerySchema>;
export type ParsedPageQuery = z.output<typeof pageQuerySchema>;
export type ParsedTranscriptQuery = z.output<typeof transcriptQuerySchema>;
