import type { ChatUsage, FinishReason } from '../../contract/api/chat.js';
import { ApiError } from '../../contract/api/errors.js';
import type { TaskEvent, Usage } from '../../contract/runner/events.js';
import { sleep } from '../../lib/timing.js';
import { DatabaseUnavailable } from '../../platform/db/database.js';
import type { TaskRow } from '../../platform/db/schema.js';
import { followEvents } from '../events/read.js';
import type { Services } from '../services.js';
import { cancelTask } from '../tasks/cancel.js';
import { requireTask } from '../tasks/store.js';
import { failureOf } from './errors.js';

export interface Finish {
  finish_reason: FinishReason;
  usage: ChatUsage;
}

/** Some of the agent's text, or what follows the last of it. */
export type Piece = { text: string; attempt: number } | Finish;

const ENDS_MESSAGE: TaskEvent['type'][] = ['message', 'tool_call', 'result', 'verify'];

/** Picks the agent's words from its events, each once, with an empty line between two messages. */
export class Speech {
  private attempt = 0;
  /** Whether deltas have come that a message may yet repeat. */
  private isMidMessage = false;
  hasSpoken = false;

  take(event: TaskEvent): string {
    const goesOn = this.isMidMessage && event.attempt === this.attempt;
    const isMessage = event.type === 'message' && event.role === 'assistant';
    const text = event.type === 'text_delta' || (isMessage && !goesOn) ? event.text : '';
    if (ENDS_MESSAGE.includes(event.type)) this.isMidMessage = false;
    if (!text) return '';
    const gap = this.hasSpoken && !goesOn ? '\n\n' : '';
    this.attempt = event.attempt;
    this.isMidMessage = event.type === 'text_delta';
    this.hasSpoken = true;
    return gap + text;
  }
}

function usageOf(attempts: Usage[], task: TaskRow): ChatUsage {
  const sum = (field: keyof Usage): number => Math.round(attempts.reduce((all, one) => all + (one[field] ?? 0), 0));
  const [prompt_tokens, completion_tokens] = [sum('input_tokens'), sum('output_tokens')];
  const total_tokens = prompt_tokens + completion_tokens || Math.round(task.tokens_used ?? 0);
  return { prompt_tokens, completion_tokens, total_tokens };
}

/** Clients do not retry a stream that has begun, so it outlasts a database outage. */
async function* followPatiently(services: Services, taskId: string, signal: AbortSignal): AsyncGenerator<TaskEvent> {
  for (let after = 0; ; await sleep(1000, signal)) {
    try {
      for await (const event of followEvents(services, taskId, { after, signal })) {
        after = event.id;
        yield event;
      }
      return;
    } catch (error) {
      if (signal.aborted || !(error instanceof DatabaseUnavailable)) throw error;
    }
  }
}

/** Follows a task to its end. Throws a refusal if it fails. */
export async function* followAnswer(services: Services, taskId: string, signal: AbortSignal): AsyncGenerator<Piece> {
  const speech = new Speech();
  const usages = new Map<number, Usage>();
  let result = '';
  try {
    for await (const event of followPatiently(services, taskId, signal)) {
      if (event.type === 'usage') usages.set(event.attempt, event);
      if (event.type === 'result') result = event.is_error ? '' : event.text;
      const text = speech.take(event);
      if (text) yield { text, attempt: event.attempt };
    }
  } catch (error) {
    if (!signal.aborted) throw error;
    throw new ApiError('unavailable', `The API is shutting down; task ${taskId} goes on.`, { retryAfterSeconds: 2 });
  }
  const task = await requireTask(services.db, taskId);
  const wasCutShort = task.reason === 'budget_exceeded';
  if (task.status !== 'completed' && !wasCutShort) throw failureOf(task);
  const text = result || task.result_text;
  if (!speech.hasSpoken && text) yield { text, attempt: task.attempt };
  yield { finish_reason: wasCutShort ? 'length' : 'stop', usage: usageOf([...usages.values()], task) };
}

/** For a caller who hung up. */
export async function abandon(services: Services, taskId: string): Promise<void> {
  await cancelTask(services, taskId).catch((error: unknown) => {
    if (!(error instanceof ApiError))
      services.log.warn({ task_id: taskId, err: error }, 'Could not cancel a chat task');
  });
}
