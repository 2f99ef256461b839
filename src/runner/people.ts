import { randomUUID } from 'node:crypto';
import { LIMITS } from '../contract/api/limits.js';
import { OPTION_DEFAULTS } from '../contract/api/option-defaults.js';
import type { AgentInput, Question } from '../contract/runner/events.js';
import type { InboxMessage } from '../contract/runner/run-plan.js';
import { truncate } from '../lib/text.js';
import { persist } from './http.js';
import type { Run } from './run.js';

export type Asked = Omit<Question, 'question_id'>;
export type Answer = AgentInput & { decision: 'allow' | 'deny' };

const YES = /^(y|yes|allow|ok|okay|approve|accept)[.!]?$/i;
const NO = /^(n|no|deny)[.!]?$/i;

/** Words in answer to a permission prompt deny it, with those words as the reason, unless they are a plain yes. */
function answerFrom({ kind }: Asked, { decision, text }: AgentInput): Answer {
  if (decision) return { decision, text };
  if (kind === 'question') return { decision: 'allow', text };
  const words = text?.trim() ?? '';
  return YES.test(words) ? { decision: 'allow' } : { decision: 'deny', text: NO.test(words) ? undefined : text };
}

/** Puts an agent's questions to people, one at a time, and brings it their messages. */
export class People {
  /** What was not allowed, for the record. */
  readonly denied: string[] = [];
  /** Says whether the agent took the message at once; otherwise it waits for the turn's end. */
  steer: (text: string) => Promise<boolean> = () => Promise.resolve(false);
  private readonly messages: string[] = [];
  private readonly done = new AbortController();
  private open: { id: string; answer: (input: AgentInput) => void } | undefined;
  private turn: Promise<unknown> = Promise.resolve();
  private steering: Promise<unknown> = Promise.resolve();
  private isListening = false;
  private autoAccepts = 0;
  private lastRead = 0;

  constructor(private readonly run: Run) {}

  get isWaiting(): boolean {
    return this.open !== undefined;
  }

  ask(asked: Asked, withdrawn?: AbortSignal): Promise<Answer> {
    const answer = this.turn.then(() => this.askNow(asked, withdrawn));
    this.turn = answer;
    return answer;
  }

  listen(): void {
    const { signal } = this.done;
    const loop = async (): Promise<void> => {
      while (!signal.aborted) await this.read('GET');
    };
    if (!this.isListening) loop().catch(() => undefined);
    this.isListening = true;
  }

  /** Passes on a person's words that the agent's channel had no place for. */
  tell(text: string): void {
    this.steering = this.steering.then(async () => (await this.steer(text)) || this.messages.push(text));
  }

  /** The messages that have arrived so far. */
  takeArrived(): string | undefined {
    return this.messages.splice(0).join('\n\n') || undefined;
  }

  /** The messages that wait. Once it has found none, no more are accepted. */
  async takeMessages(): Promise<string | undefined> {
    while (this.messages.length === 0) {
      const count = await this.read('DELETE');
      await this.steering;
      if (count === 0) break;
    }
    return this.takeArrived();
  }

  close(): void {
    this.done.abort();
  }

  private async askNow(asked: Asked, withdrawn: AbortSignal | undefined): Promise<Answer> {
    if (withdrawn?.aborted) return { decision: 'deny' };
    const { events, masker, plan } = this.run;
    const { auto_accept, max_auto_accepts = OPTION_DEFAULTS.maxAutoAccepts } = plan.options;
    const question_id = randomUUID();
    // Nobody should allow a command in the belief that they have seen all of it.
    const cut = (text: string): string =>
      text.length <= LIMITS.questionCharacters
        ? masker.text(text)
        : truncate(masker.text(`(Cut short; its tool_call event has the rest.) ${text}`), LIMITS.questionCharacters);
    if (asked.kind === 'permission' && auto_accept && this.autoAccepts++ < max_auto_accepts) {
      events.emit({ type: 'answer', question_id, by: 'auto_accept', decision: 'allow', text: cut(asked.text) });
      return { decision: 'allow' };
    }
    this.listen();
    const input = await new Promise<AgentInput | undefined>((answer) => {
      withdrawn?.addEventListener('abort', () => answer(undefined));
      this.open = { id: question_id, answer };
      const options = asked.options.slice(0, LIMITS.listItems).map(cut);
      events.emit({ type: 'question', question_id, kind: asked.kind, text: cut(asked.text), options });
    });
    this.open = undefined;
    if (!input) {
      events.emit({ type: 'answer', question_id, by: 'nobody', text: 'The agent stopped waiting for an answer.' });
      return { decision: 'deny' };
    }
    const answer = answerFrom(asked, input);
    const isPermission = asked.kind === 'permission';
    events.emit({ type: 'answer', question_id, by: 'person', ...(isPermission ? answer : input) });
    if (isPermission && answer.decision === 'deny') this.denied.push(asked.text);
    return answer;
  }

  private async read(method: 'GET' | 'DELETE'): Promise<number> {
    const { api, events } = this.run;
    const { signal } = this.done;
    const { messages } = await persist(
      () => api.json<{ messages: InboxMessage[] }>(method, `agent/inbox?after=${this.lastRead}`, undefined, signal),
      signal,
    );
    for (const { id, question_id, decision, text } of messages) {
      if (id <= this.lastRead) continue;
      this.lastRead = id;
      if (question_id !== null && question_id === this.open?.id) this.open.answer({ decision, text });
      else if (text) {
        events.emit({ type: 'message', role: 'user', text });
        this.tell(text);
      }
    }
    return messages.length;
  }
}
