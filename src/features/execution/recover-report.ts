// The worker's side of a runner's final report: what the API was not there to take.
import { ApiError } from '../../contract/api/errors.js';
import { describeSize, LIMITS } from '../../contract/api/limits.js';
import { eventBatchSchema } from '../../contract/runner/event-schema.js';
import type { AgentEvent } from '../../contract/runner/events.js';
import { decodeReport, reportMarker, type FinalReport } from '../../contract/runner/final-report.js';
import { canonicalJson, storable, truncate } from '../../lib/text.js';
import type { AttemptRow, Db } from '../../platform/db/schema.js';
import type { AttemptLocation, Runtime } from '../../platform/runtimes/runtime.js';
import { findAttempt, keyOf, updateAttempt } from '../attempts/store.js';
import { withWarnings } from '../attempts/warnings.js';
import { appendEvents } from '../events/append.js';
import { openOutput } from '../logs/capture.js';
import type { WorkerServices } from '../services.js';
import { requireTask } from '../tasks/store.js';

const UNHEARD = 'The API could not be reached when the attempt ended';
const EVENTS_LOST = `${UNHEARD}. Its result and figures were recovered, but its other events since the outage began are missing.`;
const REPORT_LOST = `${UNHEARD}, and its runner left no report, as a 0.1 runner does not. result_text, result_metadata and the last events and figures are missing; the log may have the result.`;

/** Starts to read an attempt's report. The function returned gives it, once the runner has exited. */
export async function openReport(
  services: WorkerServices,
  runtime: Runtime,
  place: AttemptLocation,
  { token_hash }: AttemptRow,
  signal: AbortSignal,
): Promise<() => Promise<FinalReport | undefined>> {
  const read = await openOutput(services, place, () => runtime.openReport(place, signal), signal);
  return async () => {
    const bytes = await read?.();
    return bytes && decodeReport(reportMarker(token_hash), bytes);
  };
}

/** An event of a newer runner may be unknown here. Those that the API took before its outage are not stored twice. */
async function newEvents(db: Db, place: AttemptLocation, { events }: FinalReport): Promise<AgentEvent[]> {
  const known = events.flatMap(
    (event) => eventBatchSchema.safeParse({ offset: 0, events: [event] }).data?.events ?? [],
  );
  if (known.length === 0) return [];
  const stored = await db
    .selectFrom('task_events')
    .select('event')
    .where((where) => where.and(keyOf(place)))
    .where('type', 'in', [...new Set(known.map(({ type }) => type))])
    .execute();
  const keyFor = (event: AgentEvent): string =>
    event.type === 'warning' ? truncate(event.text, LIMITS.warningCharacters) : canonicalJson(event);
  const seen = new Set(stored.map(({ event }) => keyFor(event)));
  return known.filter((event) => !seen.has(keyFor(event)));
}

function lossesOf(attempt: AttemptRow, report: FinalReport | undefined): string[] {
  if (!report) return attempt.found_ending?.fromRunner && !attempt.turned_away ? [REPORT_LOST] : [];
  const missing = report.log_bytes - attempt.log_end;
  return [
    EVENTS_LOST,
    ...(missing > 0 ? [`${UNHEARD}, so the last ${describeSize(missing)} of its log are missing.`] : []),
  ];
}

/** Puts a report on its attempt, and warns of what it could not hold. The runner must be gone, and its log copied. */
export async function keepReport(
  services: WorkerServices,
  place: AttemptLocation,
  report: FinalReport | undefined,
): Promise<void> {
  const { db } = services;
  const attempt = await findAttempt(db, place);
  if (!attempt || attempt.stopped) return;
  const reported_metadata = report?.result_metadata && JSON.stringify(report.result_metadata);
  // A runner sends its result after all its events and its log, so then only its callback can be missing.
  if (attempt.log_complete || attempt.reported_text !== null) {
    if (reported_metadata) await updateAttempt(db, place, { reported_metadata });
    return;
  }
  if (report) {
    const caller = { task: await requireTask(db, place.taskId), attempt };
    const batch = { offset: attempt.event_count, events: await newEvents(db, place, report) };
    await appendEvents(services, caller, batch).catch((error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
    });
  }
  const losses = lossesOf(attempt, report);
  if (losses.length === 0) return;
  const { warnings = null } = (await findAttempt(db, place)) ?? {};
  await updateAttempt(db, place, {
    reported_text: report?.result_text === undefined ? undefined : storable(report.result_text),
    reported_metadata,
    warnings: JSON.stringify(withWarnings(warnings, losses)),
  });
}
