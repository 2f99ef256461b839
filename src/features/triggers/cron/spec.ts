import type { ScheduleDescription, ScheduleSpec } from '@temporalio/client';
import { invalid } from '../../../contract/api/errors.js';
import type { TriggerRow } from '../../../platform/db/tables/triggers.js';
import { calendarsFor } from './calendars.js';
import { CronError } from './fields.js';
import { parseCron, withoutComment, type Cron } from './parse.js';
import { DAY_MS } from './time-zone.js';

/** A Schedule's times are listed again after this long, which is often enough to follow a zone whose rules change. */
const RENEW_AFTER_MS = 8 * DAY_MS;

type Schedule = Pick<TriggerRow, 'terms' | 'cron_meaning'>;

/** Parses the expression, or throws an `ApiError`. */
export function requireCron(expression: string): Cron {
  try {
    return parseCron(expression);
  } catch (error) {
    throw error instanceof CronError ? invalid('trigger', [`cron: ${error.message}`]) : error;
  }
}

export function scheduleSpecOf({ terms, cron_meaning }: Schedule, now = Date.now()): ScheduleSpec {
  const { cron: expression = '', time_zone: timezone = 'UTC' } = terms;
  if (cron_meaning === 'temporal') return { cronExpressions: [expression], timezone };
  const cron = requireCron(expression);
  // `startAt` records when the times were listed. It is a day back, so it is in the past even if Temporal's clock is behind.
  const startAt = new Date(now - DAY_MS);
  if ('interval' in cron) return { cronExpressions: [cron.interval], startAt };
  return { calendars: calendarsFor(cron, timezone, startAt), startAt };
}

/** The memo of a Schedule's runs, which also shows what its times were listed from. */
export function memoOf({ terms: { cron, time_zone = 'UTC' } }: Schedule): { times: string } {
  // A comment is the user's own text, which stays out of Temporal's history.
  return { times: `${withoutComment(cron ?? '')} (${time_zone})` };
}

/** A Schedule without `startAt` was made by a 0.1 worker, which let Temporal read the expression, so it is renewed too. */
export function needsRenewal(schedule: Schedule, { spec, action }: ScheduleDescription): boolean {
  if (schedule.cron_meaning !== 'cron') return false;
  return action.memo?.times !== memoOf(schedule).times || (spec.startAt?.getTime() ?? 0) < Date.now() - RENEW_AFTER_MS;
}
