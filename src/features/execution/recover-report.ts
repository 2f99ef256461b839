// A runner that cannot reach the API leaves a final report in its runtime, from where the worker recovers it.
import { ApiError } from '../../contract/api/errors.js';
import { describeSize, LIMITS } from '../../contract/api/limits.js';
import { eventBatchSchema } from '../../contract/runner/event-schema.js';
import type { AgentEvent } from '../../contract/runner/events.js';
import { decodeReport, reportMarker, type FinalReport } from '../../contract/runner/final-report.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { canonicalJson, storable, truncate } from '../../lib/text.js';
import { sleep } from '../../lib/timing.js';
import type { Db } from '../../platform/db/schema.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { AttemptLocation, Runtime } from '../../platform/runtimes/runtime.js';
import { recordRecoveredReport } from '../attempts/store/evidence.js';
import { findAttempt } from '../attempts/store/lookups.js';
import { withWarnings } from '../attempts/warnings.js';
import type { Deps } from '../deps.js';
import { appendEvents } from '../events/append.js';
import { listAttemptEvents } from '../events/store.js';
import { openOutput } from '../logs/capture.js';
import { requireTask } from '../tasks/store/reads.js';

const API_WAS_DOWN = 'The API could not be reached when the attempt ended';
const EVENTS_LOST = `${API_WAS_DOWN}. Its result and figures were recovered, but its other events since the outage began are missing.`;
const REPORT_LOST = `${API_WAS_DOWN}, and its runner left no report, as a 0.1 runner does not. result_text, result_metadata and the last events and figures are missing; the log may have the result.`;

interface PendingReport {
  /** Gives the report once the runner has exited, or undefined if it left none or the time runs out. */
  wait(timeoutMs: number): Promise<FinalReport | undefined>;
}

/** Starts to read an attempt's report, in a way that outlasts the attempt's stop. */
export async function openReport(
  deps: Deps<'log'>,
  runtime: Runtime,
  place: AttemptLocation,
  { token_hash }: AttemptRow,
  signal: AbortSignal,
): Promise<PendingReport> {
  const readBytes = await openOutput(deps, place, () => runtime.openReport(place, signal), signal);
  const read = async (): Promise<FinalReport | undefined> => {
    const bytes = await readBytes?.();
    return bytes && decodeReport(reportMarker(token_hash), bytes);
  };
  return { wait: async (timeoutMs) => (await Promise.race([read(), sleep(timeoutMs, signal)])) ?? undefined };
}

/** Leaves out the events of a newer runner that are unknown here, and those that the API stored before its outage. */
async function unsavedEvents(db: Db, ref: AttemptRef, { events }: FinalReport): Promise<AgentEvent[]> {
  const known = events.flatMap(
    (event) => eventBatchSchema.safeParse({ offset: 0, events: [event] }).data?.events ?? [],
  );
  if (known.length === 0) return [];
  const stored = await listAttemptEvents(db, ref, [...new Set(known.map(({ type }) => type))]);
  const identityOf = (event: AgentEvent): string =>
    event.type === 'warning' ? truncate(event.text, LIMITS.warningCharacters) : canonicalJson(event);
  const seen = new Set(stored.map(identityOf));
  return known.filter((event) => !seen.has(identityOf(event)));
}

function lossWarnings(attempt: AttemptRow, report: FinalReport | undefined): string[] {
  if (!report) return attempt.found_ending?.fromRunner && !attempt.turned_away ? [REPORT_LOST] : [];
  const missing = report.log_bytes - attempt.log_end;
  return [
    EVENTS_LOST,
    ...(missing > 0 ? [`${API_WAS_DOWN}, so the last ${describeSize(missing)} of its log are missing.`] : []),
  ];
}

/** A runner sends its result after all its events and its log, so after the result only its callback can be missing. */
function hasDeliveredResult({ log_complete, reported_text }: AttemptRow): boolean {
  return log_complete || reported_text !== null;
}

/** Saves a report on its attempt, and warns of what was lost. The runner must have exited, and its log be copied. */
export async function saveReport(
  deps: Deps<'db' | 'hooks'>,
  ref: AttemptRef,
  report: FinalReport | undefined,
): Promise<void> {
  const { db } = deps;
  const attempt = await findAttempt(db, ref);
  if (!attempt || attempt.stopped) return;
  const metadata = report?.result_metadata;
  if (hasDeliveredResult(attempt)) {
    if (metadata) await recordRecoveredReport(db, ref, { metadata });
    return;
  }
  if (report) {
    const caller = { task: await requireTask(db, ref.taskId), attempt };
    const batch = { offset: attempt.event_count, events: await unsavedEvents(db, ref, report), phases: report.phases };
    // Events that the API would have rejected must not cost the attempt its result.
    await appendEvents(deps, caller, batch).catch((error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
    });
  }
  const losses = lossWarnings(attempt, report);
  if (losses.length === 0) return;
  // The recovered events may have added warnings.
  const { warnings = null } = (await findAttempt(db, ref)) ?? {};
  await recordRecoveredReport(db, ref, {
    text: report?.result_text === undefined ? undefined : storable(report.result_text),
    metadata,
    warnings: withWarnings(warnings, losses),
  });
}
