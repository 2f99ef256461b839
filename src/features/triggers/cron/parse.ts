import { parseDays, type DayMatcher } from './days.js';
import { CronError, HOUR, MINUTE, MONTH, parseList, SECOND, YEAR } from './fields.js';

/** The times on a wall clock that an expression names. */
export interface CronPattern {
  seconds: number[];
  minutes: number[];
  hours: number[];
  matchesDay: DayMatcher;
  /** The two fields that `matchesDay` was made from. */
  days: { ofMonth: string; ofWeek: string };
  months: number[];
  years: number[];
  /** Neither the minute nor the hour begins with `*`. Cron adjusts only such times for daylight saving. */
  isFixedTime: boolean;
}

/** `interval` is an `@every`, which has no wall clock, and which Temporal reads itself. */
export type Cron = CronPattern | { interval: string };

const MACROS: Record<string, string | undefined> = {
  '@YEARLY': '0 0 1 1 *',
  '@ANNUALLY': '0 0 1 1 *',
  '@MONTHLY': '0 0 1 * *',
  '@WEEKLY': '0 0 * * 0',
  '@DAILY': '0 0 * * *',
  '@MIDNIGHT': '0 0 * * *',
  '@HOURLY': '0 * * * *',
};

function parseSeven(fields: string[]): CronPattern {
  const [second = '', minute = '', hour = '', dayOfMonth = '', month = '', dayOfWeek = '', year = ''] = fields;
  return {
    seconds: parseList(second, SECOND),
    minutes: parseList(minute, MINUTE),
    hours: parseList(hour, HOUR),
    matchesDay: parseDays(dayOfMonth, dayOfWeek),
    days: { ofMonth: dayOfMonth, ofWeek: dayOfWeek },
    months: parseList(month, MONTH),
    years: parseList(year, YEAR),
    isFixedTime: !minute.startsWith('*') && !hour.startsWith('*'),
  };
}

function parseErrorOf(fields: string[]): CronError | undefined {
  try {
    parseSeven(fields);
    return undefined;
  } catch (error) {
    if (error instanceof CronError) return error;
    throw error;
  }
}

/** Temporal and AWS put the year last, Quartz and Spring the seconds first. Fields that are valid both ways are rejected. */
function completeSix(fields: string[]): string[] {
  const yearLast = ['0', ...fields];
  const secondsFirst = [...fields, '*'];
  if (/^\d{4}/.test(fields[5] ?? '')) return yearLast;
  if (parseErrorOf(yearLast)) return secondsFirst;
  if (parseErrorOf(secondsFirst)) return yearLast;
  throw new CronError(
    `six fields can be read in two ways; write "${secondsFirst.join(' ')}" if the first is the second, ` +
      `or "${yearLast.join(' ')}" if the last is the year`,
  );
}

/** A `?` among six or seven fields comes from Quartz or AWS, where day 1 is Sunday, or from Spring, where it is Monday. */
function rejectQuartzNumbers([, , , dayOfMonth, , dayOfWeek = '']: string[]): void {
  if (dayOfMonth === '?' && /(^|[,-])\d/.test(dayOfWeek))
    throw new CronError(
      `'${dayOfWeek}' counts from Sunday as 1 in Quartz, and from Monday as 1 in cron; write names, such as MON-FRI`,
    );
}

export function withoutComment(expression: string): string {
  return expression.replace(/(^|\s)#.*/g, ' ').trim();
}

/** Throws a CronError for what is malformed, and for what schedulers read in different ways. */
export function parseCron(expression: string): Cron {
  const bare = withoutComment(expression);
  if (/^@every\s/.test(bare)) return { interval: bare.replace(/\s+/, ' ') };
  const text = bare.toUpperCase();
  if (text.startsWith('@') && !MACROS[text])
    throw new CronError(`'${bare}' must be @every 90m or one of ${Object.keys(MACROS).join(', ').toLowerCase()}`);
  const fields = (MACROS[text] ?? text).split(/\s+/);
  // Kubernetes reads `?` as `*` in any field.
  if (fields.length === 5) return parseSeven(['0', ...fields.map((field) => field.replace(/^\?/, '*')), '*']);
  if (fields.length !== 6 && fields.length !== 7)
    throw new CronError(
      'must be such as "0 9 * * MON-FRI": the minute, hour, day of the month, month and day of the week',
    );
  const seven = fields.length === 6 ? completeSix(fields) : fields;
  rejectQuartzNumbers(seven);
  return parseSeven(seven);
}
