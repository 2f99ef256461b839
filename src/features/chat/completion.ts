import type { Completion, FinishReason } from '../../contract/api/chat.js';
import type { TaskRecord } from '../../contract/api/record.js';
import { sleep } from '../../lib/timing.js';
import type { Piece } from './answer.js';

export type Head = Pick<Completion, 'id' | 'created' | 'model'>;

export function headFor(task: TaskRecord, model: string): Head {
  return { id: `chatcmpl-${task.task_id}`, created: Math.floor(Date.parse(task.created_at) / 1000), model };
}

export async function toCompletion(head: Head, pieces: AsyncIterable<Piece>): Promise<Completion> {
  let content = '';
  let attempt: number | undefined;
  for await (const piece of pieces) {
    if ('text' in piece) {
      // What an interrupted attempt said is not part of the answer.
      content = piece.attempt === (attempt ?? piece.attempt) ? content + piece.text : piece.text.trimStart();
      attempt = piece.attempt;
      continue;
    }
    const message = { role: 'assistant', content, refusal: null } as const;
    const choice = { index: 0, message, logprobs: null, finish_reason: piece.finish_reason };
    return { ...head, object: 'chat.completion', choices: [choice], usage: piece.usage };
  }
  throw new Error('The answer had no ending.');
}

/** Usage has a chunk of its own only where that was asked for, since many clients expect a choice in every chunk. */
export async function* toChunks(head: Head, pieces: AsyncIterable<Piece>, usageApart: boolean): AsyncGenerator<object> {
  const chunk = (delta: object, finish_reason: FinishReason | null = null): object => ({
    ...head,
    object: 'chat.completion.chunk',
    choices: [{ index: 0, delta, logprobs: null, finish_reason }],
  });
  yield chunk({ role: 'assistant', content: '' });
  for await (const piece of pieces) {
    if ('text' in piece) {
      yield chunk({ content: piece.text });
      continue;
    }
    const { finish_reason, usage } = piece;
    if (usageApart) yield* [chunk({}, finish_reason), { ...chunk({}), choices: [], usage }];
    else yield { ...chunk({}, finish_reason), usage };
  }
}

/** The same pieces, once the first has come or the time is up. A failure before then is thrown here. */
export async function awaitFirst(pieces: AsyncGenerator<Piece>, milliseconds: number): Promise<AsyncIterable<Piece>> {
  const first = pieces.next();
  await Promise.race([first, sleep(milliseconds)]);
  return (async function* (): AsyncGenerator<Piece> {
    const { done, value } = await first;
    if (!done) yield value;
    yield* pieces;
  })();
}
