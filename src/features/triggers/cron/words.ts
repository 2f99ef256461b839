// cronstrue has rules of its own for steps, wrapping ranges and the day fields. So it is given the values that the
// expression was parsed to, in the plainest form, and never the user's text.
import cronstrue from 'cronstrue';
import { rangesOf } from './calendars.js';
import { needsBothDays, NTH_WEEKDAY } from './days.js';
import {
  DAY_OF_MONTH,
  DAY_OF_WEEK,
  HOUR,
  MINUTE,
  MONTH,
  parseList,
  parseValue,
  SECOND,
  YEAR,
  type Field,
} from './fields.js';
import type { CronPattern } from './parse.js';
import type { Interval } from './times.js';

const UNITS = { day: 86_400_000, hour: 3_600_000, minute: 60_000, second: 1000 };

function plainList(values: number[], { min, max, period = max - min + 1 }: Field): string {
  if (values.length === period) return '*';
  const isOneRange = values.length > 2 && rangesOf(values).length === 1;
  return isOneRange ? `${values[0]}-${values.at(-1)}` : values.join(',');
}

/** A step is "every 15 minutes" only if it divides the hour. Any other is listed. */
function plainSteps(values: number[], field: Field): string {
  const step = (field.max + 1) / values.length;
  const isEven = values.length > 1 && step > 1 && values.every((value, index) => value === index * step);
  return isEven ? `*/${step}` : plainList(values, field);
}

/** Hours that hold several runs are ranges, which read "09:00 through 09:59" rather than "at 09:00". */
function plainHours({ minutes, hours }: CronPattern): string {
  if (minutes.length === 1 || hours.length === 1 || hours.length === 24) return plainSteps(hours, HOUR);
  const ranges = rangesOf(hours).map(({ start, end }) => `${start}-${end}`);
  return ranges.join(',');
}

function plainDaysOfMonth(text: string): string | undefined {
  if (!/[LW]/.test(text)) return plainList(parseList(text.replace('?', '*'), DAY_OF_MONTH), DAY_OF_MONTH);
  return /^(LW?|L-[1-9]\d?|[1-9]\d?W)$/.test(text) ? text : undefined;
}

function plainDaysOfWeek(text: string): string | undefined {
  if (!/[L#]/.test(text)) return plainList(parseList(text.replace('?', '*'), DAY_OF_WEEK), DAY_OF_WEEK);
  const [, name, nth] = NTH_WEEKDAY.exec(text) ?? [];
  return name && `${parseValue(name, DAY_OF_WEEK) % 7}${nth ? `#${nth}` : 'L'}`;
}

/** Such as "At 09:00, Monday through Friday". Null for the few patterns whose words would mislead. */
export function describePattern(pattern: CronPattern): string | null {
  const { seconds, minutes, days, months, years } = pattern;
  const [ofMonth, ofWeek] = [plainDaysOfMonth(days.ofMonth), plainDaysOfWeek(days.ofWeek)];
  if (!ofMonth || !ofWeek || (seconds.length > 1 && minutes.length < 60)) return null;
  const needsBoth = needsBothDays(days.ofMonth, days.ofWeek);
  const isDaily = !needsBoth && (ofMonth === '*' || ofWeek === '*');
  const fields = [
    plainSteps(seconds, SECOND),
    plainSteps(minutes, MINUTE),
    plainHours(pattern),
    isDaily ? '*' : ofMonth,
    plainList(months, MONTH),
    isDaily ? '*' : ofWeek,
    plainList(years, YEAR),
  ];
  const words = cronstrue.toString(fields.join(' '), { use24HourTimeFormat: true, logicalAndDayFields: needsBoth });
  return /^At \d\d:[\d:, and]+$/.test(words) ? `${words}, every day` : words;
}

export function describeInterval({ period }: Interval): string {
  const [unit, size] = Object.entries(UNITS).find(([, milliseconds]) => period % milliseconds === 0) ?? [
    'second',
    1000,
  ];
  return period === size ? `Every ${unit}` : `Every ${period / size} ${unit}s`;
}
