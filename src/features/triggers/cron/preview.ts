// What a schedule means, for people: its times in words, and the next few of them.
import { invalid } from '../../../contract/api/errors.js';
import type { SchedulePreview } from '../../../contract/api/triggers.js';
import type { TriggerRow } from '../../../platform/db/tables/triggers.js';
import type { Cron } from './parse.js';
import { requireCron } from './spec.js';
import { inTimeZone } from './time-zone.js';
import { intervalTimes, parseInterval, patternTimes } from './times.js';
import { describeInterval, describePattern } from './words.js';

function toPreview(description: string | null, times: Iterable<number>, time_zone: string): SchedulePreview {
  const [first, second, third] = times;
  const next = [first, second, third].filter((time) => time !== undefined);
  return { description, time_zone, next_times: inTimeZone(next, time_zone) };
}

/** Undefined for an interval that cannot be read. */
function previewCron(cron: Cron, timeZone: string, now: number): SchedulePreview | undefined {
  if (!('interval' in cron)) return toPreview(describePattern(cron), patternTimes(cron, timeZone, now), timeZone);
  const interval = parseInterval(cron.interval);
  return interval && toPreview(describeInterval(interval), intervalTimes(interval, now), timeZone);
}

/** Throws an `ApiError` unless the expression would make a schedule that runs. */
export function previewSchedule(
  { cron, time_zone = 'UTC' }: { cron: string; time_zone?: string },
  now = Date.now(),
): SchedulePreview {
  const preview = previewCron(requireCron(cron), time_zone, now);
  if (!preview) throw invalid('trigger', ['cron: must be such as "@every 90m", with an interval from 1s to 100 years']);
  if (preview.next_times.length === 0) throw invalid('trigger', ['cron: names no time in the future']);
  return preview;
}

/** Of a stored schedule that Temporal reads by its own rules, only the next time is known. */
export function previewOf({
  terms: { cron = '', time_zone = 'UTC' },
  cron_meaning,
  next_at,
}: TriggerRow): SchedulePreview {
  const preview = cron_meaning === 'cron' ? previewCron(requireCron(cron), time_zone, Date.now()) : undefined;
  return preview ?? toPreview(null, next_at ? [next_at.getTime()] : [], time_zone);
}
