// Temporal's calendars have no "last Friday", skip a time that daylight saving leaves out, and cannot tell the two passes
// through a repeated hour apart. So Temporal is given the coming times as dates in UTC, where none of that arises.
import { MONTHS, type CalendarSpec } from '@temporalio/client';
import type { CronPattern } from './parse.js';
import { DAY_MS, HOUR_MS, MINUTE_MS, offsetsIn, type Offsets } from './time-zone.js';

/** How many months are listed. Months without a run are not counted, so a yearly schedule gets 36 years. */
const MAX_MONTHS = 36;

/** Every combination of these UTC hours and minutes. `dayShift` is the UTC date minus the local date, in days. */
type Times = Record<'dayShift' | 'hour' | 'minute', number[]>;
type Dates = Record<'year' | 'month' | 'dayOfMonth' | 'hour' | 'minute', number[]>;

/** Joins the rows that differ in one field only, for each of these fields in turn. */
function merge<Row extends Record<string, number[]>>(rows: Row[], [field, ...otherFields]: (keyof Row)[]): Row[] {
  if (field === undefined) return rows;
  const merged = new Map<string, Row>();
  for (const row of rows) {
    const key = JSON.stringify({ ...row, [field]: null });
    merged.set(key, { ...row, [field]: [...new Set([merged.get(key)?.[field] ?? [], row[field] ?? []].flat())] });
  }
  return merge([...merged.values()], otherFields);
}

/** The matching days from `from` on, each as its midnight in UTC. */
export function* matchingDays({ years, months, matchesDay }: CronPattern, from: number): Generator<number> {
  let listed = 0;
  for (const year of years) {
    for (const month of months) {
      if (Date.UTC(year, month) <= from) continue;
      const daysInMonth = new Date(Date.UTC(year, month, 0)).getUTCDate();
      const days = Array.from({ length: daysInMonth }, (_, index) => new Date(Date.UTC(year, month - 1, index + 1)))
        .filter((day) => day.getTime() >= from)
        .filter((day) => matchesDay({ ofMonth: day.getUTCDate(), ofWeek: day.getUTCDay(), daysInMonth }));
      yield* days.map(Number);
      if (days.length > 0 && ++listed === MAX_MONTHS) return;
    }
  }
}

/**
 * A fixed time runs exactly once: just after a skipped hour, or on the first pass through a repeated one.
 * Any other time runs whenever the wall clock shows it.
 */
export function instantsOf(wallTime: number, { before, after, changeAt }: Offsets, isFixedTime: boolean): number[] {
  const instants = [
    ...(wallTime - before < changeAt ? [wallTime - before] : []),
    ...(wallTime - after >= changeAt ? [wallTime - after] : []),
  ];
  return isFixedTime ? [instants[0] ?? changeAt] : instants;
}

function timesOn(day: number, offsets: Offsets, { hours, minutes, isFixedTime }: CronPattern): Times[] {
  const instants = hours
    .flatMap((hour) => minutes.map((minute) => day + (hour * 60 + minute) * MINUTE_MS))
    .flatMap((wallTime) => instantsOf(wallTime, offsets, isFixedTime));
  const byHour = new Map<number, Set<number>>();
  for (const instant of instants) {
    const hour = Math.floor((instant - day) / HOUR_MS);
    byHour.set(hour, (byHour.get(hour) ?? new Set<number>()).add((instant / MINUTE_MS) % 60));
  }
  const rows = [...byHour].map(([hour, inHour]) => ({
    dayShift: [Math.floor(hour / 24)],
    hour: [(hour + 24) % 24],
    minute: [...inHour],
  }));
  return merge(rows, ['hour']);
}

/** Consecutive values become one range, which keeps the Schedule small. */
export function rangesOf(values: number[]): { start: number; end: number }[] {
  const ranges: { start: number; end: number }[] = [];
  for (const value of values.toSorted((a, b) => a - b)) {
    const last = ranges.at(-1);
    if (last?.end === value - 1) last.end = value;
    else ranges.push({ start: value, end: value });
  }
  return ranges;
}

/** Calendars in UTC that hold the pattern's times in the next months with a run, and a few just before `from`. */
export function calendarsFor(pattern: CronPattern, timeZone: string, from: Date): CalendarSpec[] {
  const offsetsAround = offsetsIn(timeZone);
  const timesByOffset = new Map<number, Times[]>();
  const rows: Dates[] = [];
  for (const day of matchingDays(pattern, from.getTime() - 2 * DAY_MS)) {
    const offsets = offsetsAround(day);
    const isSteady = offsets.changeAt === Infinity;
    const times = (isSteady && timesByOffset.get(offsets.before)) || timesOn(day, offsets, pattern);
    if (isSteady) timesByOffset.set(offsets.before, times);
    for (const {
      dayShift: [shift = 0],
      hour,
      minute,
    } of times) {
      const date = new Date(day + shift * DAY_MS);
      rows.push({
        year: [date.getUTCFullYear()],
        month: [date.getUTCMonth()],
        dayOfMonth: [date.getUTCDate()],
        hour,
        minute,
      });
    }
  }
  return merge(rows, ['dayOfMonth', 'month', 'year']).map(({ year, month, dayOfMonth, hour, minute }) => ({
    year: rangesOf(year),
    month: MONTHS.filter((_, index) => month.includes(index)),
    dayOfMonth: rangesOf(dayOfMonth),
    hour: rangesOf(hour),
    minute: rangesOf(minute),
    second: rangesOf(pattern.seconds),
  }));
}
