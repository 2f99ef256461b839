import type { ScheduleSpec } from '@temporalio/client';
import { invalid } from '../../../contract/api/errors.js';
import type { TriggerRow } from '../../../platform/db/tables/triggers.js';
import { calendarsFor } from './calendars.js';
import { CronError } from './fields.js';
import { parseCron, type Cron } from './parse.js';
import { DAY_MS } from './time-zone.js';

/** Often enough to follow a zone whose rules change. */
const RENEW_AFTER_MS = 8 * DAY_MS;

type Schedule = Pick<TriggerRow, 'terms' | 'cron_meaning'>;

/** The expression's meaning, or a 400 refusal. */
export function requireCron(expression: string): Cron {
  try {
    return parseCron(expression);
  } catch (error) {
    throw error instanceof CronError ? invalid('trigger', [`cron: ${error.message}`]) : error;
  }
}

/** What Temporal is told of a schedule's times. */
export function scheduleSpecOf({ terms, cron_meaning }: Schedule, now = Date.now()): ScheduleSpec {
  const { cron: expression = '', time_zone: timezone = 'UTC' } = terms;
  if (cron_meaning === 'temporal') return { cronExpressions: [expression], timezone };
  const cron = requireCron(expression);
  // It records when the times were listed, and lies in the past even if Temporal's clock is behind.
  const startAt = new Date(now - DAY_MS);
  if ('interval' in cron) return { cronExpressions: [cron.interval], startAt };
  return { calendars: calendarsFor(cron, timezone, startAt), startAt };
}

/** Without a start, the Schedule was made by a 0.1 worker, and has Temporal's meaning. */
export function needsRenewal({ cron_meaning }: Schedule, { startAt }: { startAt?: Date }): boolean {
  return cron_meaning === 'cron' && (startAt?.getTime() ?? 0) < Date.now() - RENEW_AFTER_MS;
}
