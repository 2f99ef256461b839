import { CronError, DAY_OF_MONTH, DAY_OF_WEEK, parseRange, parseValue } from './fields.js';

interface Day {
  /** From 1. */
  ofMonth: number;
  /** 0 is Sunday. */
  ofWeek: number;
  daysInMonth: number;
}

export type DayMatcher = (day: Day) => boolean;

/** The Monday to Friday that is nearest to a day, within the same month. */
function nearestWeekday(target: number, { ofMonth, ofWeek, daysInMonth }: Day): number | undefined {
  if (target < 1 || target > daysInMonth) return undefined;
  const targetOfWeek = (ofWeek + target - ofMonth + 35) % 7;
  if (targetOfWeek === 6) return target === 1 ? 3 : target - 1;
  if (targetOfWeek === 0) return target === daysInMonth ? target - 2 : target + 1;
  return target;
}

/** A range, or Quartz's `L`, `L-3`, `15W` and `LW`. */
function parseDayOfMonth(text: string): DayMatcher {
  const [isSpecial, beforeLast, fixed] = /^(?:L(?:-(\d+))?W?|(\d+)W)$/.exec(text) ?? [];
  if (!isSpecial) {
    const days = parseRange(text, DAY_OF_MONTH);
    return ({ ofMonth }) => days.includes(ofMonth);
  }
  const named = fixed ? parseValue(fixed, DAY_OF_MONTH) : undefined;
  return (day) => {
    const target = named ?? day.daysInMonth - Number(beforeLast ?? 0);
    return day.ofMonth === (text.endsWith('W') ? nearestWeekday(target, day) : target);
  };
}

/** Quartz's `MON#1` and `FRIL`: the day, and its week unless that is the last. */
export const NTH_WEEKDAY = /^([^-/#,]+)(?:#([1-5])|#?L)$/;

function parseDayOfWeek(text: string): DayMatcher {
  if (text === 'L') throw new CronError("'L' needs its day of the week: write FRIL for the month's last Friday");
  const [, name, nth] = NTH_WEEKDAY.exec(text) ?? [];
  if (name) {
    const wanted = parseValue(name, DAY_OF_WEEK) % 7;
    return ({ ofMonth, ofWeek, daysInMonth }) =>
      ofWeek === wanted && (nth ? Math.ceil(ofMonth / 7) === Number(nth) : ofMonth + 7 > daysInMonth);
  }
  if (text.includes('#'))
    throw new CronError(
      `'${text}' must be one day and a week from 1 to 5, such as MON#1; a comment needs a space first`,
    );
  const days = parseRange(text, DAY_OF_WEEK);
  // The week's last day is 6 for Kubernetes, and 7 for Temporal.
  if (/^\w+\//.test(text) && days.lastIndexOf(0) > 0 && days[0] !== 0)
    throw new CronError(`'${text}' includes Sunday in some schedulers only; give the range an end, as in MON-FRI/2`);
  return ({ ofWeek }) => days.includes(ofWeek);
}

function parseAny(text: string, parse: (item: string) => DayMatcher): DayMatcher {
  const matchers = (text === '?' ? '*' : text).split(',').map(parse);
  return (day) => matchers.some((matches) => matches(day));
}

/** As in Vixie cron: either field is enough, unless one begins with `*`, even with a step; then both must match. */
export function needsBothDays(ofMonth: string, ofWeek: string): boolean {
  return /^[*?]/.test(ofMonth) || /^[*?]/.test(ofWeek);
}

export function parseDays(ofMonth: string, ofWeek: string): DayMatcher {
  const [inMonth, inWeek] = [parseAny(ofMonth, parseDayOfMonth), parseAny(ofWeek, parseDayOfWeek)];
  const needsBoth = needsBothDays(ofMonth, ofWeek);
  return (day) => (needsBoth ? inMonth(day) && inWeek(day) : inMonth(day) || inWeek(day));
}
