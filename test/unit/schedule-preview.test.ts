import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseCron } from '../../src/features/triggers/cron/parse.js';
import { previewSchedule } from '../../src/features/triggers/cron/preview.js';
import { patternTimes } from '../../src/features/triggers/cron/times.js';
import { describePattern } from '../../src/features/triggers/cron/words.js';
import { canonicalTimeZone } from '../../src/lib/time-zones.js';
import { crontabs, daemonRuns } from '../support/cron-oracle.js';

const NOW = Date.parse('2025-03-28T12:00Z');

test.for([
  ['0 9 * * MON-FRI # standup', 'At 09:00, Monday through Friday'],
  ['@daily', 'At 00:00, every day'],
  ['*/15 * * * ?', 'Every 15 minutes'],
  ['*/45 * * * *', 'At 0 and 45 minutes past the hour'],
  ['5/15 * * * *', 'At 5, 20, 35, and 50 minutes past the hour'],
  ['*/30 9,12-13 * * *', 'Every 30 minutes, at 09:00 through 09:59 and 12:00 through 13:59'],
  ['0 23-1 * * SAT-MON', 'At 00:00, 01:00 and 23:00, only on Sunday, Monday, and Saturday'],
  ['0 9 * * 7', 'At 09:00, only on Sunday'],
  ['0 9 1 * MON', 'At 09:00, on day 1 of the month, and on Monday'],
  ['0 9 */20 * MON', 'At 09:00, on day 1 and 21 of the month, only on Monday'],
  ['0 9 1-31 * MON', 'At 09:00, every day'],
  ['0 9 * * FRIL', 'At 09:00, on the last Friday of the month'],
  ['0 9 * * WED#2', 'At 09:00, on the second Wednesday of the month'],
  ['0 9 LW */6 *', 'At 09:00, on the last weekday of the month, only in January and July'],
  ['0 9 1 3 * 2030', 'At 09:00, on day 1 of the month, only in March, only in 2030'],
  ['30 0 9 * * * *', 'At 09:00:30, every day'],
  ['@every 1h30m', 'Every 90 minutes'],
  ['@every 24h/9h', 'Every day'],
  ['0 9 L-2W * *', null],
  ['* 0 9 * * * *', null],
])('"%s" reads: %s', ([cron, words]) => {
  expect(previewSchedule({ cron }, NOW).description).toBe(words);
});

test.for([
  ['30 2 * * *', 'Europe/Paris', '03-29T02:30:00+01:00 03-30T03:00:00+02:00 03-31T02:30:00+02:00'],
  ['0 9 * * MON', 'America/St_Johns', '03-31T09:00:00-02:30 04-07T09:00:00-02:30 04-14T09:00:00-02:30'],
  ['@every 12h/1h', 'Asia/Kolkata', '03-28T18:30:00+05:30 03-29T06:30:00+05:30 03-29T18:30:00+05:30'],
  ['0 0 1 4 * 2025', 'UTC', '04-01T00:00:00+00:00'],
])('"%s" in %s next runs at %s', ([cron, time_zone, times]) => {
  expect(previewSchedule({ cron, time_zone }, NOW).next_times).toEqual(times.split(' ').map((time) => `2025-${time}`));
});

test.for([
  ['Europe/Paris', '2025-03-29'],
  ['America/Santiago', '2025-04-05'],
  ['Australia/Lord_Howe', '2025-10-04'],
])("the times shown are a cron daemon's when the clocks change in %s, and each crontab has words", ([zone, day]) => {
  const start = Date.parse(day);
  const agrees = (crontab) => {
    const pattern = parseCron(crontab.text);
    if ('interval' in pattern) throw new Error('A crontab is no interval.');
    const shown = [];
    for (const time of patternTimes(pattern, zone, start - 1)) {
      if (time >= start + 2 * 86_400_000) break;
      shown.push(new Date(time).toISOString());
    }
    expect(shown, crontab.text).toEqual(daemonRuns(crontab, zone, start, 2 * 1440));
    expect(describePattern(pattern), crontab.text).toMatch(/^[A-Z](?!.*(undefined|NaN|[*/]))/);
  };
  fc.assert(fc.property(crontabs, agrees), { seed: 1, numRuns: 40 });
});

test('a time zone gets its proper name, and keeps the present name of its city', () => {
  const given = [
    'europe/PARIS',
    'utc',
    'asia/kolkata',
    'america/port-au-prince',
    'etc/gmt+5',
    'us/eastern',
    'Mars/Olympus',
  ];
  expect(given.map(canonicalTimeZone)).toEqual([
    'Europe/Paris',
    'UTC',
    'Asia/Kolkata',
    'America/Port-au-Prince',
    'Etc/GMT+5',
    'America/New_York',
    undefined,
  ]);
});
