import { ApiError } from '../../contract/api/errors.js';
import { LIMITS, MIB } from '../../contract/api/limits.js';
import { workspaceOutcomeSchema } from '../../contract/api/workspace.js';
import type { AgentEvent } from '../../contract/runner/events.js';
import { decodePhaseMarks, type PhaseMark } from '../../contract/runner/phase-marks.js';
import { byteLength } from '../../lib/text.js';
import { notify } from '../../platform/db/database.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { recordEventTotals, recordPhaseMarks, spendAllowedGap, type EventTotals } from '../attempts/store/evidence.js';
import { refOf } from '../attempts/store/lookups.js';
import { withWarnings } from '../attempts/warnings.js';
import type { Deps } from '../deps.js';
import { withOpenAttempt, type AgentCaller } from '../tasks/authenticate.js';
import type { TaskChange } from '../tasks/hooks.js';
import { recordTaskEvents } from '../tasks/store/details.js';
import { QUESTIONS_TOPIC } from '../tasks/store/questions.js';
import { insertEvents } from './store.js';

/** The runner keeps within `LIMITS.eventBytes`, except for the few events that steer a task. */
const MAX_BYTES = LIMITS.eventBytes + 8 * MIB;

const GAP_WARNING: AgentEvent = {
  type: 'warning',
  text: 'Some events are missing, because the database has lost them.',
};

function questionAfter(task: TaskRow, events: AgentEvent[]): TaskRow['question'] {
  let open = task.question;
  for (const event of events) {
    if (event.type === 'question') {
      const { type: _, ...question } = event;
      open = { ...question, since: new Date().toISOString() };
    } else if (event.type === 'result' || (event.type === 'answer' && event.question_id === open?.question_id))
      open = null;
  }
  return task.ended_at ? null : open;
}

function totalsAfter(attempt: AttemptRow, events: AgentEvent[]): Omit<EventTotals, 'event_count' | 'event_bytes'> {
  const usage = events.findLast((event) => event.type === 'usage');
  const hasTokens = usage && (usage.input_tokens ?? usage.output_tokens) !== null;
  const warnings = events.flatMap((event) => (event.type === 'warning' ? event.text : []));
  const workspace = events.findLast((event) => event.type === 'workspace');
  return {
    tokens_used: hasTokens ? (usage.input_tokens ?? 0) + (usage.output_tokens ?? 0) : undefined,
    cost_usd: usage?.cost_usd ?? undefined,
    model: events.findLast((event) => event.type === 'model')?.name,
    warnings: warnings.length > 0 ? withWarnings(attempt.warnings, warnings) : undefined,
    workspace: workspace && workspaceOutcomeSchema.parse(workspace),
  };
}

function changesIn(before: TaskRow, { question }: TaskRow, events: AgentEvent[]): TaskChange[] {
  const changes: TaskChange[] = events.flatMap((event) =>
    event.type === 'low_confidence' ? { type: event.type, text: event.text } : [],
  );
  if (question && question.question_id !== before.question?.question_id)
    changes.push({ type: 'needs_input', questionId: question.question_id, text: question.text });
  return changes;
}

/** A runner always sends all its marks, so a list that is no longer than the stored one is a late repeat. */
function newPhaseMarks(attempt: AttemptRow, encoded: unknown): PhaseMark[] | undefined {
  const marks = decodePhaseMarks(encoded);
  return marks && marks.length > (attempt.phase_marks?.length ?? 0) ? marks : undefined;
}

/** Stores the events that are new, and copies their usage, outcome and open question to the record. */
export function appendEvents(
  deps: Deps<'db' | 'hooks'>,
  caller: AgentCaller,
  batch: { offset: number; events: AgentEvent[]; phases?: unknown },
): Promise<void> {
  return withOpenAttempt(deps.db, caller, async (transaction, { task, attempt }) => {
    const ref = refOf(attempt);
    const hasGap = batch.offset > attempt.event_count;
    if (hasGap && !(await spendAllowedGap(transaction, ref)))
      throw new ApiError(
        'offset_mismatch',
        `The attempt has ${attempt.event_count} events; the next batch must start there.`,
      );
    const events = hasGap ? [GAP_WARNING, ...batch.events] : batch.events.slice(attempt.event_count - batch.offset);
    const phase_marks = newPhaseMarks(attempt, batch.phases);
    if (events.length === 0) return phase_marks && recordPhaseMarks(transaction, ref, phase_marks);
    const bytes = events.reduce((sum, event) => sum + byteLength(JSON.stringify(event)), attempt.event_bytes);
    if (bytes > MAX_BYTES)
      throw new ApiError('too_large', `An attempt may have at most ${LIMITS.eventBytes / MIB} MiB of events.`);

    await insertEvents(transaction, ref, task.event_count, events);
    const counts = { event_count: batch.offset + batch.events.length, event_bytes: bytes };
    await recordEventTotals(transaction, ref, { ...totalsAfter(attempt, events), ...counts, phase_marks });
    const after = await recordTaskEvents(transaction, task.task_id, {
      eventCount: task.event_count + events.length,
      // The question of an attempt that is being parked outlasts whatever its agent says as it is stopped.
      question: attempt.parking ? task.question : questionAfter(task, events),
      hasUsage: events.some(({ type }) => type === 'usage'),
    });
    for (const change of changesIn(task, after, events)) await deps.hooks.onTaskChange(transaction, after, change);
    if (!task.question !== !after.question) await notify(transaction, QUESTIONS_TOPIC);
    await notify(transaction, task.task_id);
  });
}
