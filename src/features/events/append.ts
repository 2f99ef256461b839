import { sql, type Updateable } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { LIMITS, MIB } from '../../contract/api/limits.js';
import { workspaceOutcomeSchema } from '../../contract/api/workspace.js';
import type { AgentEvent } from '../../contract/runner/events.js';
import { byteLength } from '../../lib/text.js';
import { notify } from '../../platform/db/database.js';
import type { AttemptRow, Db, Tables, TaskRow } from '../../platform/db/schema.js';
import { updateAttempt } from '../attempts/store.js';
import { withWarnings } from '../attempts/warnings.js';
import type { Services } from '../services.js';
import { withOpenAttempt, type AgentCaller } from '../tasks/authenticate.js';
import type { TaskChange } from '../tasks/hooks.js';

/** The runner keeps within the limit but for the few events that steer a task. */
const MAX_BYTES = LIMITS.eventBytes + 8 * MIB;

function questionAfter(task: TaskRow, events: AgentEvent[]): TaskRow['question'] {
  let open = task.question;
  for (const event of events) {
    if (event.type === 'question') {
      const { question_id, kind, text, options } = event;
      open = { question_id, kind, text, options, since: new Date().toISOString() };
    } else if (event.type === 'result' || (event.type === 'answer' && event.question_id === open?.question_id))
      open = null;
  }
  return task.ended_at ? null : open;
}

function newsIn(before: TaskRow, { question }: TaskRow, events: AgentEvent[]): TaskChange[] {
  const news: TaskChange[] = events.flatMap((event) =>
    event.type === 'low_confidence' ? { type: event.type, text: event.text } : [],
  );
  if (question && question.question_id !== before.question?.question_id)
    news.push({ type: 'needs_input', questionId: question.question_id, text: question.text });
  return news;
}

function outcomeIn(attempt: AttemptRow, events: AgentEvent[]): Updateable<Tables['attempts']> {
  const warnings = events.flatMap((event) => (event.type === 'warning' ? event.text : []));
  const workspace = events.findLast((event) => event.type === 'workspace');
  return {
    warnings: warnings.length > 0 ? JSON.stringify(withWarnings(attempt.warnings, warnings)) : undefined,
    workspace: workspace && JSON.stringify(workspaceOutcomeSchema.parse(workspace)),
    model: events.findLast((event) => event.type === 'model')?.name,
  };
}

function total(transaction: Db, taskId: string, column: 'tokens_used' | 'cost_usd'): ReturnType<typeof sql<number>> {
  return sql<number>`(${transaction
    .selectFrom('attempts')
    .select(sql`sum(${sql.ref(column)})`.as('total'))
    .where('task_id', '=', taskId)})`;
}

/** Stores the events that are new, and copies their usage, outcome and open question to the record. */
export function appendEvents(
  services: Services,
  caller: AgentCaller,
  batch: { offset: number; events: AgentEvent[] },
): Promise<void> {
  return withOpenAttempt(services, caller, async (transaction, { task, attempt }) => {
    const { task_id } = task;
    if (batch.offset > attempt.event_count)
      throw new ApiError(
        'offset_mismatch',
        `The attempt has ${attempt.event_count} events; the next batch must start there.`,
      );
    const events = batch.events.slice(attempt.event_count - batch.offset);
    if (events.length === 0) return;
    const rows = events.map((event, index) => ({
      task_id,
      id: task.event_count + index + 1,
      attempt: attempt.attempt,
      type: event.type,
      event: JSON.stringify(event),
    }));
    const bytes = rows.reduce((sum, { event }) => sum + byteLength(event), attempt.event_bytes);
    if (bytes > MAX_BYTES)
      throw new ApiError('too_large', `An attempt may have at most ${LIMITS.eventBytes / MIB} MiB of events.`);
    await transaction.insertInto('task_events').values(rows).execute();

    const usage = events.findLast((event) => event.type === 'usage');
    const hasTokens = usage && (usage.input_tokens ?? usage.output_tokens) !== null;
    await updateAttempt(
      transaction,
      { taskId: task_id, attempt: attempt.attempt },
      {
        event_count: attempt.event_count + events.length,
        event_bytes: bytes,
        tokens_used: hasTokens ? (usage.input_tokens ?? 0) + (usage.output_tokens ?? 0) : undefined,
        cost_usd: usage?.cost_usd ?? undefined,
        ...outcomeIn(attempt, events),
      },
    );
    const question = questionAfter(task, events);
    const after = await transaction
      .updateTable('tasks')
      .set({
        event_count: task.event_count + events.length,
        question: question && JSON.stringify(question),
        ...(usage && {
          tokens_used: total(transaction, task_id, 'tokens_used'),
          cost_usd: total(transaction, task_id, 'cost_usd'),
        }),
      })
      .where('task_id', '=', task_id)
      .returningAll()
      .executeTakeFirstOrThrow();
    for (const news of newsIn(task, after, events)) await services.hooks.onTaskChange(transaction, after, news);
    await notify(transaction, task_id);
  });
}
