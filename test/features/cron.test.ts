import { randomUUID } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import { msToTs, tsToDate } from '@temporalio/common';
import { Cron } from 'croner';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parseCron } from '../../src/features/triggers/cron/parse.js';
import { scheduleSpecOf } from '../../src/features/triggers/cron/spec.js';
import { crontabs, daemonRuns } from '../support/cron-oracle.js';
import { sharedTemporal } from '../support/shared-servers.js';

const NOW = Date.parse('2025-01-01T00:00Z');
const DAY_MS = 86_400_000;

let client;
beforeAll(async () => {
  const temporal = sharedTemporal();
  const namespace = await temporal.createNamespace({ searchAttributes: false });
  client = new Client({ connection: await Connection.connect({ address: temporal.address }), namespace });
});
afterAll(() => client?.connection.close());

/**
 * Creates the Schedule as of NOW. Returns a function that lists its times from `start` up to, but not including, `end`.
 */
async function scheduled(cron, time_zone = 'UTC') {
  const scheduleId = randomUUID();
  await client.schedule.create({
    scheduleId,
    spec: scheduleSpecOf({ cron_meaning: 'cron', terms: { cron, time_zone } }, NOW),
    action: { type: 'startWorkflow', workflowType: 'none', taskQueue: 'none' },
    state: { paused: true },
  });
  // Temporal lists at most 1,000 times at once.
  const list = async (start, end) => {
    const range = { startTime: msToTs(start - 1000), endTime: msToTs(end - 1000) };
    const { startTime } = await client.workflowService.listScheduleMatchingTimes({
      namespace: client.options.namespace,
      scheduleId,
      ...range,
    });
    const times = startTime.map((time) => tsToDate(time).toISOString());
    return times.length < 1000 ? times : [...times, ...(await list(Date.parse(times.at(-1)) + 1000, end))];
  };
  return list;
}

/** The days on which each zone's clocks changed in 2025, or else the ends of a month and a year. */
const ZONES = {
  'America/New_York': ['03-09', '11-02'],
  'Europe/Paris': ['03-30', '10-26'],
  'Australia/Lord_Howe': ['04-06', '10-05'],
  'Pacific/Chatham': ['04-06', '09-28'],
  'America/St_Johns': ['03-09', '11-02'],
  'America/Santiago': ['04-06', '09-07'],
  'America/Havana': ['03-09', '11-02'],
  'Africa/Cairo': ['04-25', '10-31'],
  'Antarctica/Troll': ['03-30', '10-26'],
  'Asia/Kathmandu': ['02-28', '12-31'],
  'Pacific/Kiritimati': ['02-28', '12-31'],
  UTC: ['02-28', '12-31'],
};

test.concurrent.for(Object.entries(ZONES))('Temporal lists the runs of a cron daemon in %s', async ([zone, days]) => {
  const agrees = async (crontab) => {
    const list = await scheduled(crontab.text, zone);
    for (const day of days) {
      const start = Date.parse(`2025-${day}T00:00Z`) - DAY_MS;
      expect(await list(start, start + 2 * DAY_MS), crontab.text).toEqual(daemonRuns(crontab, zone, start, 2 * 1440));
    }
  };
  const seed = Object.keys(ZONES).indexOf(zone);
  await fc.assert(fc.asyncProperty(crontabs, agrees), { seed, numRuns: 6, endOnFailure: true });
});

test.concurrent.for([
  '0 9 * * 1#1',
  '0 9 * * FRI#5',
  '0 9 * * 7#2',
  '0 9 L * *',
  '0 9 15W * *',
  '0 9 1W * *',
  '0 9 31W 1,3,5,8 *',
  '0 9 LW * *',
  '0 9 * * 5L',
  '0 9 13 * 5',
  '0 9 1-7 jan-Mar mon',
  '0 9 * * 5-7',
  '0 9 * * SAT-SUN',
  '@yearly',
  '@annually',
  '@monthly',
  '@weekly',
  '@daily',
])('"%s" runs when croner says, for two years', async (cron) => {
  const end = NOW + 730 * DAY_MS;
  const expected = new Cron(cron, { utcOffset: 0 }).nextRuns(cron === '@daily' ? 730 : 320, new Date(NOW - 1000));
  const list = await scheduled(cron);
  expect(await list(NOW, end)).toEqual(expected.filter((time) => time < end).map((time) => time.toISOString()));
});

// 1 January 2025 was a Wednesday.
test.concurrent.for([
  ['0 9 */2 * MON', '01-13T09:00:00 01-27T09:00:00 02-03T09:00:00'],
  ['0 9 1-31/2 * THU', '01-01T09:00:00 01-02T09:00:00 01-03T09:00:00'],
  ['0 9 ? * 0', '01-05T09:00:00 01-12T09:00:00'],
  ['0 ? 2 * ?', '01-02T00:00:00 01-02T01:00:00'],
  ['5/25 9 1 * *', '01-01T09:05:00 01-01T09:30:00 01-01T09:55:00 02-01T09:05:00'],
  ['0 22-2/2 1 * *', '01-01T00:00:00 01-01T02:00:00 01-01T22:00:00 02-01T00:00:00'],
  ['0 9 * * FRI-MON', '01-03T09:00:00 01-04T09:00:00 01-05T09:00:00 01-06T09:00:00 01-10T09:00:00'],
  ['0 9 1 nov-february *', '01-01T09:00:00 02-01T09:00:00 11-01T09:00:00'],
  ['0 9 L-2 * *', '01-29T09:00:00 02-26T09:00:00'],
  ['0 9 15,L * *', '01-15T09:00:00 01-31T09:00:00'],
  ['\uFEFF# Mondays\r\n 0\t9  * * Monday # at nine, #1\r\n', '01-06T09:00:00 01-13T09:00:00'],
  ['0 9 1 3 * 2025', '03-01T09:00:00'],
  ['0 9 ? * MON-FRI *', '01-01T09:00:00 01-02T09:00:00 01-03T09:00:00 01-06T09:00:00'],
  ['0 15 10 ? * FRIL', '01-31T10:15:00 02-28T10:15:00'],
  ['0 0 12 * * ?', '01-01T12:00:00 01-02T12:00:00'],
  ['30 0 9 * * 1-5', '01-01T09:00:30 01-02T09:00:30'],
  ['10,20 0 9 * * 1 *', '01-06T09:00:10 01-06T09:00:20 01-13T09:00:10'],
  ['@midnight', '01-01T00:00:00 01-02T00:00:00'],
  ['@hourly', '01-01T00:00:00 01-01T01:00:00'],
  ['@every 90m # as Temporal counts', '01-01T00:00:00 01-01T01:30:00'],
  ['30 2 9,10 3 *', '03-09T07:00:00 03-10T06:30:00', 'America/New_York'],
  ['30 1 2,3 11 *', '11-02T05:30:00 11-03T06:30:00', 'America/New_York'],
  ['*/30 1 2 11 *', '11-02T05:00:00 11-02T05:30:00 11-02T06:00:00 11-02T06:30:00', 'America/New_York'],
  ['15 2 5,6 10 *', '10-04T15:30:00 10-05T15:15:00', 'Australia/Lord_Howe'],
  ['45 1 6,7 4 *', '04-05T14:45:00 04-06T15:15:00', 'Australia/Lord_Howe'],
])('%j first runs at %s', async ([cron, first, zone]) => {
  const expected = first.split(' ').map((time) => `2025-${time}.000Z`);
  const list = await scheduled(cron, zone);
  expect(await list(NOW, Date.parse(expected.at(-1)) + 1000)).toEqual(expected);
});

test('a rare date is listed for decades, and one that never comes is not', async () => {
  const [leap, never] = [await scheduled('0 0 29 2 *'), await scheduled('0 0 31 4,6 *')];
  const end = Date.parse('2100-01-01');
  expect([(await leap(NOW, end)).length, await never(NOW, end)]).toEqual([18, []]);
});

test.for([
  ['H/15 * * * *', 'choose one'],
  ['0 H(0-7) * * *', 'choose one'],
  ['0~30 9 * * *', 'choose one'],
  ['@reboot', '@daily'],
  ['0 0 9 * * *', '"0 0 9 * * * *" if the first is the second, or "0 0 0 9 * * *" if the last is the year'],
  ['*/5 * * * * *', 'two ways'],
  ['0 0 9 ? * 2-6', 'write names'],
  ['0 0 9 ? * 6#3 *', 'write names'],
  ['0 9 ? * 2 *', 'write names'],
  ['0 9 * * 1/2', 'give the range an end'],
  ['0 9 * * L', 'FRIL'],
  ['0 9 * * 1#6', 'MON#1'],
  ['0 9 * * *#daily', 'a comment needs a space'],
  ['0 9 * * 8', "from 0 to 7 or a name such as MON, not '8'"],
  ['0 24 * * *', 'from 0 to 23'],
  ['0 9 0 * *', 'from 1 to 31'],
  ['0 9 * JU *', 'a name such as FEB'],
  ['*/0 * * * *', 'must be such as'],
  ['1,,2 * * * *', 'must be such as'],
  ['0 9 * * * 2030-2028', 'earlier one first'],
  ['0 9 * *', 'must be such as "0 9 * * MON-FRI"'],
  ['# nothing', 'must be such as "0 9 * * MON-FRI"'],
])('"%s" is rejected with a hint', ([cron, hint]) => {
  expect(() => parseCron(cron)).toThrow(hint);
});
