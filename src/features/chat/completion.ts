import type { Completion, FinishReason } from '../../contract/api/chat.js';
import type { TaskRecord } from '../../contract/api/record.js';
import { sleep } from '../../lib/timing.js';
import type { AnswerPart } from './answer.js';

type CompletionHead = Pick<Completion, 'id' | 'created' | 'model'>;

export function completionHead(task: TaskRecord, model: string): CompletionHead {
  return { id: `chatcmpl-${task.task_id}`, created: Math.floor(Date.parse(task.created_at) / 1000), model };
}

export async function toCompletion(head: CompletionHead, parts: AsyncIterable<AnswerPart>): Promise<Completion> {
  let content = '';
  let attempt: number | undefined;
  for await (const part of parts) {
    if ('text' in part) {
      // What an interrupted attempt said is not part of the answer.
      content = part.attempt === (attempt ?? part.attempt) ? content + part.text : part.text.trimStart();
      attempt = part.attempt;
      continue;
    }
    const message = { role: 'assistant', content, refusal: null } as const;
    const choice = { index: 0, message, logprobs: null, finish_reason: part.finish_reason };
    return { ...head, object: 'chat.completion', choices: [choice], usage: part.usage };
  }
  throw new Error('The answer had no ending.');
}

/** Usage has a chunk of its own only where that was asked for, since many clients expect a choice in every chunk. */
export async function* toChunks(
  head: CompletionHead,
  parts: AsyncIterable<AnswerPart>,
  separateUsage: boolean,
): AsyncGenerator<object> {
  const chunk = (delta: object, finish_reason: FinishReason | null = null): object => ({
    ...head,
    object: 'chat.completion.chunk',
    choices: [{ index: 0, delta, logprobs: null, finish_reason }],
  });
  yield chunk({ role: 'assistant', content: '' });
  for await (const part of parts) {
    if ('text' in part) {
      yield chunk({ content: part.text });
      continue;
    }
    const { finish_reason, usage } = part;
    if (separateUsage) yield* [chunk({}, finish_reason), { ...chunk({}), choices: [], usage }];
    else yield { ...chunk({}, finish_reason), usage };
  }
}

/** Waits for the first part or the timeout, and then returns all the parts. An earlier failure is thrown here. */
export async function awaitFirstPart(
  parts: AsyncGenerator<AnswerPart>,
  milliseconds: number,
): Promise<AsyncIterable<AnswerPart>> {
  const first = parts.next();
  await Promise.race([first, sleep(milliseconds)]);
  return (async function* (): AsyncGenerator<AnswerPart> {
    const { done, value } = await first;
    if (!done) yield value;
    yield* parts;
  })();
}
