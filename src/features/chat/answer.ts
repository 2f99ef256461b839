import type { ChatUsage, FinishReason } from '../../contract/api/chat.js';
import { ApiError } from '../../contract/api/errors.js';
import type { TaskEvent, Usage } from '../../contract/runner/events.js';
import { sleep } from '../../lib/timing.js';
import { DatabaseUnavailable } from '../../platform/db/database.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { Deps } from '../deps.js';
import { followEvents } from '../events/read.js';
import { requireTask } from '../tasks/store/reads.js';
import { errorForEndedTask } from './errors.js';

interface Finish {
  finish_reason: FinishReason;
  usage: ChatUsage;
}

/** An answer is any number of text parts, and then one `Finish`. */
export type AnswerPart = { text: string; attempt: number } | Finish;

const ENDS_MESSAGE: TaskEvent['type'][] = ['message', 'tool_call', 'result', 'verify'];

/** Extracts the agent's text from its events, without repeats and with an empty line between messages. */
class TextExtractor {
  private attempt = 0;
  /** True after deltas, whose text the next `message` event repeats. */
  private isMidMessage = false;
  hasText = false;

  extract(event: TaskEvent): string {
    const continuesMessage = this.isMidMessage && event.attempt === this.attempt;
    const isMessage = event.type === 'message' && event.role === 'assistant';
    const text = event.type === 'text_delta' || (isMessage && !continuesMessage) ? event.text : '';
    if (ENDS_MESSAGE.includes(event.type)) this.isMidMessage = false;
    if (!text) return '';
    const gap = this.hasText && !continuesMessage ? '\n\n' : '';
    this.attempt = event.attempt;
    this.isMidMessage = event.type === 'text_delta';
    this.hasText = true;
    return gap + text;
  }
}

function usageOf(attempts: Usage[], task: TaskRow): ChatUsage {
  const sum = (field: keyof Usage): number => Math.round(attempts.reduce((all, one) => all + (one[field] ?? 0), 0));
  const [prompt_tokens, completion_tokens] = [sum('input_tokens'), sum('output_tokens')];
  const total_tokens = prompt_tokens + completion_tokens || Math.round(task.tokens_used ?? 0);
  return { prompt_tokens, completion_tokens, total_tokens };
}

/** Clients do not retry a stream that has begun, so the stream must outlast a database outage. */
async function* followThroughOutages(
  deps: Deps<'db' | 'changes'>,
  taskId: string,
  signal: AbortSignal,
): AsyncGenerator<TaskEvent> {
  for (let after = 0; ; await sleep(1000, signal)) {
    try {
      for await (const event of followEvents(deps, taskId, { after, signal })) {
        after = event.id;
        yield event;
      }
      return;
    } catch (error) {
      if (signal.aborted || !(error instanceof DatabaseUnavailable)) throw error;
    }
  }
}

/** Follows a task to its end. Throws a `ChatError` if the task fails. */
export async function* followAnswer(
  deps: Deps<'db' | 'changes'>,
  taskId: string,
  signal: AbortSignal,
): AsyncGenerator<AnswerPart> {
  const extractor = new TextExtractor();
  const usages = new Map<number, Usage>();
  let result = '';
  try {
    for await (const event of followThroughOutages(deps, taskId, signal)) {
      if (event.type === 'usage') usages.set(event.attempt, event);
      if (event.type === 'result') result = event.is_error ? '' : event.text;
      const text = extractor.extract(event);
      if (text) yield { text, attempt: event.attempt };
    }
  } catch (error) {
    if (!signal.aborted) throw error;
    throw new ApiError('unavailable', `The API is shutting down; task ${taskId} goes on.`, { retryAfterSeconds: 2 });
  }
  const task = await requireTask(deps.db, taskId);
  const wasCutShort = task.reason === 'budget_exceeded';
  if (task.status !== 'completed' && !wasCutShort) throw errorForEndedTask(task);
  const text = result || task.result_text;
  if (!extractor.hasText && text) yield { text, attempt: task.attempt };
  yield { finish_reason: wasCutShort ? 'length' : 'stop', usage: usageOf([...usages.values()], task) };
}
