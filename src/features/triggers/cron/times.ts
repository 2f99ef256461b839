import { parseDuration } from '../../../lib/quantities.js';
import { instantsOf, matchingDays } from './calendars.js';
import type { CronPattern } from './parse.js';
import { DAY_MS, MINUTE_MS, offsetsIn } from './time-zone.js';

/** Temporal lists no time after the year 2100. */
const MAX_PERIOD_MS = 36_500 * DAY_MS;

/** An `@every`, which runs `offset` after each multiple of `period` since 1970. Both are whole seconds, in milliseconds. */
export interface Interval {
  period: number;
  offset: number;
}

/** Reads `@every 90m` or `@every 1h/15m` as Temporal does. Returns undefined for anything else. */
export function parseInterval(text: string): Interval | undefined {
  const parts = text.replace('@every ', '').split('/');
  if (parts.length > 2 || !parts.every((part) => /^(\d+(\.\d+)?(ms|[smhd]))+$/.test(part))) return undefined;
  const [period = 0, offset = 0] = parts.map((part) => Math.floor((parseDuration(part) ?? 0) / 1000) * 1000);
  return offset < period && period <= MAX_PERIOD_MS ? { period, offset } : undefined;
}

/** The interval's times after `from`, in epoch milliseconds. */
export function* intervalTimes({ period, offset }: Interval, from: number): Generator<number> {
  for (let count = Math.floor((from - offset) / period) + 1; ; count++) yield count * period + offset;
}

/** The pattern's times after `from`, in epoch milliseconds. They are the ones that `calendarsFor` gives Temporal. */
export function* patternTimes(pattern: CronPattern, timeZone: string, from: number): Generator<number> {
  const { hours, minutes, seconds, isFixedTime } = pattern;
  const offsetsAround = offsetsIn(timeZone);
  let last = from;
  for (const day of matchingDays(pattern, from - 2 * DAY_MS)) {
    const offsets = offsetsAround(day);
    const instants = hours
      .flatMap((hour) => minutes.map((minute) => day + (hour * 60 + minute) * MINUTE_MS))
      .flatMap((wallTime) => instantsOf(wallTime, offsets, isFixedTime));
    for (const instant of instants.toSorted((a, b) => a - b)) {
      // The fixed times within a skipped hour all fall on its end, and run once.
      for (const second of seconds) if (instant + second * 1000 > last) yield (last = instant + second * 1000);
    }
  }
}
