import { randomUUID } from 'node:crypto';
import { LIMITS } from '../../contract/api/limits.js';
import { OPTION_DEFAULTS } from '../../contract/api/option-defaults.js';
import type { AgentInput, Question } from '../../contract/runner/events.js';
import type { InboxMessage } from '../../contract/runner/run-plan.js';
import { truncate } from '../../lib/text.js';
import { withRetries } from '../api/retry.js';
import type { Attempt } from '../attempt/attempt.js';

export type NewQuestion = Omit<Question, 'question_id'>;
export type Answer = AgentInput & { decision: 'allow' | 'deny' };

const YES = /^(y|yes|allow|ok|okay|approve|accept)[.!]?$/i;
const NO = /^(n|no|deny)[.!]?$/i;

/** A text reply to a permission prompt denies it, with the text as the reason, unless the text is a plain yes. */
function answerFrom({ kind }: NewQuestion, { decision, text }: AgentInput): Answer {
  if (decision) return { decision, text };
  if (kind === 'question') return { decision: 'allow', text };
  const reply = text?.trim() ?? '';
  return YES.test(reply) ? { decision: 'allow' } : { decision: 'deny', text: NO.test(reply) ? undefined : text };
}

/** Sends an agent's questions to people, one at a time, and delivers their answers and messages to the agent. */
export class HumanInput {
  /** The tool uses that were denied, for the task's metadata. */
  readonly denied: string[] = [];
  /** Tries to add a message to the current turn. If it returns false, the message is queued for the next turn. */
  steer: (text: string) => Promise<boolean> = () => Promise.resolve(false);
  private readonly messages: string[] = [];
  private readonly done = new AbortController();
  private openQuestion: { id: string; answer: (input: AgentInput) => void } | undefined;
  private lastQuestion: Promise<unknown> = Promise.resolve();
  private steering: Promise<unknown> = Promise.resolve();
  private isListening = false;
  private autoAccepts = 0;
  private lastReadId = 0;

  constructor(private readonly attempt: Attempt) {}

  get isWaiting(): boolean {
    return this.openQuestion !== undefined;
  }

  ask(question: NewQuestion, withdrawn?: AbortSignal): Promise<Answer> {
    const answer = this.lastQuestion.then(() => this.askNow(question, withdrawn));
    this.lastQuestion = answer;
    return answer;
  }

  listen(): void {
    const { signal } = this.done;
    const loop = async (): Promise<void> => {
      while (!signal.aborted) await this.readInbox('GET');
    };
    if (!this.isListening) loop().catch(() => undefined);
    this.isListening = true;
  }

  /** Gives the agent a person's message: during the current turn if the CLI allows it, or else after it. */
  sendToAgent(text: string): void {
    this.steering = this.steering.then(async () => (await this.steer(text)) || this.messages.push(text));
  }

  /** Removes and returns the messages that are queued here. */
  drainQueued(): string | undefined {
    return this.messages.splice(0).join('\n\n') || undefined;
  }

  /** Like `drainQueued`, but also asks the API. If no message is waiting there either, the API stops accepting them. */
  async drainOrClose(): Promise<string | undefined> {
    while (this.messages.length === 0) {
      const count = await this.readInbox('DELETE');
      await this.steering;
      if (count === 0) break;
    }
    return this.drainQueued();
  }

  close(): void {
    this.done.abort();
  }

  private async askNow(question: NewQuestion, withdrawn: AbortSignal | undefined): Promise<Answer> {
    if (withdrawn?.aborted) return { decision: 'deny' };
    const { events, masker, plan } = this.attempt;
    const { auto_accept, max_auto_accepts = OPTION_DEFAULTS.maxAutoAccepts } = plan.options;
    const question_id = randomUUID();
    // Say so when the text is cut, so that nobody allows a command believing that they have seen all of it.
    const cut = (text: string): string =>
      text.length <= LIMITS.questionCharacters
        ? masker.text(text)
        : truncate(masker.text(`(Cut short; its tool_call event has the rest.) ${text}`), LIMITS.questionCharacters);
    if (question.kind === 'permission' && auto_accept && this.autoAccepts++ < max_auto_accepts) {
      events.emit({ type: 'answer', question_id, by: 'auto_accept', decision: 'allow', text: cut(question.text) });
      return { decision: 'allow' };
    }
    this.listen();
    const input = await new Promise<AgentInput | undefined>((answer) => {
      withdrawn?.addEventListener('abort', () => answer(undefined));
      this.openQuestion = { id: question_id, answer };
      const cutList = (texts: string[]): string[] => texts.slice(0, LIMITS.listItems).map(cut);
      const { text, options, descriptions } = question;
      const texts = { text: cut(text), options: cutList(options), descriptions: descriptions && cutList(descriptions) };
      events.emit({ type: 'question', question_id, ...question, ...texts });
    });
    this.openQuestion = undefined;
    if (!input) {
      events.emit({ type: 'answer', question_id, by: 'nobody', text: 'The agent stopped waiting for an answer.' });
      return { decision: 'deny' };
    }
    const answer = answerFrom(question, input);
    const isPermission = question.kind === 'permission';
    events.emit({ type: 'answer', question_id, by: 'person', ...(isPermission ? answer : input) });
    if (isPermission && answer.decision === 'deny') this.denied.push(question.text);
    return answer;
  }

  /**
   * GET is a long poll. DELETE returns at once, and closes the inbox if it is empty. Returns the number of messages.
   */
  private async readInbox(method: 'GET' | 'DELETE'): Promise<number> {
    const { api, events } = this.attempt;
    const { signal } = this.done;
    const { messages } = await withRetries(
      () => api.json<{ messages: InboxMessage[] }>(method, `agent/inbox?after=${this.lastReadId}`, undefined, signal),
      signal,
    );
    for (const { id, question_id, decision, text } of messages) {
      if (id <= this.lastReadId) continue;
      this.lastReadId = id;
      if (question_id !== null && question_id === this.openQuestion?.id) this.openQuestion.answer({ decision, text });
      else if (text) {
        events.emit({ type: 'message', role: 'user', text });
        this.sendToAgent(text);
      }
    }
    return messages.length;
  }
}
