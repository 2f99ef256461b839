/** The message follows "cron: ", and says how to correct the expression. */
export class CronError extends Error {}

export interface Field {
  name: string;
  min: number;
  max: number;
  /** The names of the values, from `min` on. */
  names?: string[];
  /** After this many values the field starts again. */
  period?: number;
}

const MONTH_NAMES = 'JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER';
const DAY_NAMES = 'SUNDAY MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY';

export const SECOND: Field = { name: 'second', min: 0, max: 59, period: 60 };
export const MINUTE: Field = { name: 'minute', min: 0, max: 59, period: 60 };
export const HOUR: Field = { name: 'hour', min: 0, max: 23, period: 24 };
export const DAY_OF_MONTH: Field = { name: 'day of the month', min: 1, max: 31, period: 31 };
export const MONTH: Field = { name: 'month', min: 1, max: 12, period: 12, names: MONTH_NAMES.split(' ') };
/** Both 0 and 7 are Sunday. */
export const DAY_OF_WEEK: Field = { name: 'day of the week', min: 0, max: 7, period: 7, names: DAY_NAMES.split(' ') };
/** The years that Temporal accepts. */
export const YEAR: Field = { name: 'year', min: 2000, max: 2100 };

export function parseValue(text: string, { name, min, max, names = [] }: Field): number {
  const [named, ...others] = names.filter((full) => text.length > 1 && full.startsWith(text));
  if (named && others.length === 0) return min + names.indexOf(named);
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  const orName = names[1] ? ` or a name such as ${names[1].slice(0, 3)}` : '';
  throw new CronError(`the ${name} must be from ${min} to ${max}${orName}, not '${text}'`);
}

/** The values of one item of a list: `*`, `5`, `1-5`, or one of them with a step. A range may wrap, as `22-2` does. */
export function parseRange(text: string, field: Field): number[] {
  const { name, min, max, period } = field;
  if (/^H($|[(/])|~/.test(text))
    throw new CronError(`'${text}' leaves the ${name} to chance; choose one, such as 7, or 7/15 for H/15`);
  const [, from = '', to, step] = /^([^-/]+)(?:-([^-/]+))?(?:\/(\d+))?$/.exec(text) ?? [];
  if (!from || Number(step) === 0 || (from === '*' && to))
    throw new CronError(`the ${name} must be such as *, 5, 1-5, 1,5 or */5, not '${text}'`);
  const first = from === '*' ? min : parseValue(from, field);
  let last = from === '*' || step ? max : first;
  if (to) last = parseValue(to, field);
  if (last < first) {
    if (!period) throw new CronError(`the ${name}s '${text}' must have the earlier one first`);
    last += period;
  }
  const values: number[] = [];
  for (let value = first; value <= last; value += Number(step ?? 1))
    values.push(period ? min + ((value - min) % period) : value);
  return values;
}

/** In ascending order. */
export function parseList(text: string, field: Field): number[] {
  return [...new Set(text.split(',').flatMap((item) => parseRange(item, field)))].toSorted((a, b) => a - b);
}
