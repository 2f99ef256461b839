import { stringifyExact } from '../../../lib/exact-json.js';
import { isObject } from '../../../lib/text.js';

import { describeDuration } from '../../../lib/durations.js';

const NONE = '–';

export function formatDuration(seconds: number | null | undefined): string {
  return seconds === null || seconds === undefined ? NONE : describeDuration(seconds);
}

const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' });

export const formatMoment = (time: string): string => MOMENT.format(new Date(time));
export const formatClock = (time: string): string => CLOCK.format(new Date(time));

export function formatRelative(time: string, now: number): string {
  const ahead = (Date.parse(time) - now) / 1000;
  const seconds = Math.abs(ahead);
  if (ahead > -45 && ahead < 3) return 'just now';
  if (seconds > 7 * 86_400) return DAY.format(new Date(time));
  const unit = [86_400, 3600, 60].find((size) => seconds >= size * 0.99) ?? (ahead > 0 ? 1 : 60);
  const span = formatDuration(Math.round(seconds / unit) * unit);
  return ahead > 0 ? `in ${span}` : `${span} ago`;
}

export function formatCost(dollars: number | null | undefined): string {
  if (dollars === null || dollars === undefined) return NONE;
  const digits = dollars > 0 && dollars < 0.01 ? 4 : 2;
  return `$${dollars.toLocaleString('en', { minimumFractionDigits: 2, maximumFractionDigits: digits })}`;
}

export function formatCount(count: number | null | undefined): string {
  if (count === null || count === undefined) return NONE;
  return count.toLocaleString('en', count >= 1e6 ? { notation: 'compact', maximumFractionDigits: 1 } : {});
}

export function formatBytes(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['B', 'KiB', 'MiB', 'GiB'][power]}`;
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** `timed_out` as "Timed out". */
export function humanize(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll('_', ' ');
}

export function splitList(text: string | undefined): string[] {
  return (text ?? '').split(',').flatMap((item) => item.trim() || []);
}

/** Labels a chart's columns. The buckets' size and total span decide whether dates, times and seconds are shown. */
export function bucketLabels(buckets: { at: string }[], bucketSeconds: number): string[] {
  const day = { month: 'short', day: 'numeric' } as const;
  const time = { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' } as const;
  const format = new Intl.DateTimeFormat(undefined, {
    ...(bucketSeconds * buckets.length > 86_400 && day),
    ...(bucketSeconds < 86_400 && time),
    ...(bucketSeconds < 60 && { second: '2-digit' }),
    ...(bucketSeconds >= 86_400 && day),
  });
  // After a daylight saving change, a daily bucket can start at 23:00. Adding an hour gives the right date.
  return buckets.map(({ at }) => format.format(Date.parse(at) + (bucketSeconds === 86_400 ? 3_600_000 : 0)));
}

/** Makes bidirectional control characters visible, since they can make code look different from what will run. */
export function withVisibleControls(code: string): string {
  return code.replace(
    /\p{Bidi_Control}/gu,
    (mark) => `<U+${mark.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}>`,
  );
}

/** A tool's input as `field: value` lines, which keep a script's or a file's own line breaks. */
export function describeInput(input: unknown): string {
  const show = (value: unknown): string => (typeof value === 'string' ? value : (stringifyExact(value) ?? ''));
  if (!isObject(input)) return show(input);
  return Object.entries(input)
    .map(([name, value]) => `${name}: ${show(value)}`)
    .join('\n');
}
