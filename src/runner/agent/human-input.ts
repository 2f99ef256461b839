import { randomUUID } from 'node:crypto';
import { LIMITS } from '../../contract/api/limits.js';
import { OPTION_DEFAULTS } from '../../contract/api/option-defaults.js';
import type { AgentInput, Question } from '../../contract/runner/events.js';
import type { InboxMessage } from '../../contract/runner/run-plan.js';
import { truncate } from '../../lib/text.js';
import { withRetries } from '../api/retry.js';
import type { Attempt } from '../attempt/attempt.js';
import { answerFrom, type Answer, type NewQuestion } from './answers.js';
import type { KeptAnswers } from './kept-answers.js';

/** The `ask` command that put a question. */
interface AskCommand {
  pid: number;
  /** Aborts if the command stops waiting. */
  withdrawn: AbortSignal;
}

/** A question while it waits for a person. */
export interface Wait {
  questionId: string;
  question: NewQuestion;
  /** The process of the `ask` command, if that put the question. */
  askerPid?: number;
  /** Aborts once the question is answered or withdrawn, or the agent is gone. */
  over: AbortSignal;
}

/** Sends an agent's questions to people, one at a time, and delivers their answers and messages to the agent. */
export class HumanInput {
  /** The tool uses that were denied, for the task's metadata. */
  readonly denied: string[] = [];
  /** Tries to add a message to the current turn. If it returns false, the message is queued for the next turn. */
  steer: (text: string) => Promise<boolean> = () => Promise.resolve(false);
  onWait: (wait: Wait) => void = () => undefined;
  /** How many permission prompts `auto_accept` has had. */
  autoAccepts = 0;
  private answersOfCall: { question: NewQuestion; answer: Answer }[] = [];
  private readonly messages: string[] = [];
  private readonly done = new AbortController();
  private openQuestion: { id: string; answer: (input: AgentInput) => void; over: AbortController } | undefined;
  private lastQuestion: Promise<unknown> = Promise.resolve();
  private steering: Promise<unknown> = Promise.resolve();
  private isListening = false;
  private lastReadId = 0;

  constructor(
    private readonly attempt: Attempt,
    readonly kept: KeptAnswers,
  ) {
    const { unparked } = attempt.plan;
    if (!unparked) return;
    const { question_id, asked, denied, auto_accepts } = unparked.handover;
    this.denied.push(...denied);
    this.autoAccepts = auto_accepts;
    this.recordAnswer(question_id, asked, unparked.answer);
  }

  get isWaiting(): boolean {
    return this.openQuestion !== undefined;
  }

  /** The messages that wait for the agent's next turn. */
  get unread(): readonly string[] {
    return this.messages;
  }

  ask(question: NewQuestion, command?: AskCommand): Promise<Answer> {
    const answer = this.lastQuestion.then(() => this.askNow(question, command));
    this.lastQuestion = answer;
    return answer;
  }

  /** One tool call may put several questions, and the agent gets their answers only together. */
  earlierAnswersOf({ call_id }: NewQuestion): { question: NewQuestion; answer: Answer }[] {
    return this.answersOfCall.filter(({ question }) => question.call_id === call_id);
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
    this.openQuestion?.over.abort();
  }

  private async askNow(question: NewQuestion, command: AskCommand | undefined): Promise<Answer> {
    if (command?.withdrawn.aborted) return { decision: 'deny' };
    const { events, plan } = this.attempt;
    const { auto_accept, max_auto_accepts = OPTION_DEFAULTS.maxAutoAccepts } = plan.options;
    const question_id = randomUUID();
    const kept = this.kept.take(question);
    if (kept) {
      events.notice(`A person has already answered this: ${this.cut(question.text)}`);
      return this.remember(question, kept);
    }
    if (question.kind === 'permission' && auto_accept && this.autoAccepts++ < max_auto_accepts) {
      events.emit({ type: 'answer', question_id, by: 'auto_accept', decision: 'allow', text: this.cut(question.text) });
      return { decision: 'allow' };
    }
    const input = await this.awaitInput(question_id, question, command);
    if (input) return this.remember(question, this.recordAnswer(question_id, question, input));
    events.emit({ type: 'answer', question_id, by: 'nobody', text: 'The agent stopped waiting for an answer.' });
    return { decision: 'deny' };
  }

  /** Returns undefined if the question is withdrawn. */
  private async awaitInput(
    questionId: string,
    question: NewQuestion,
    command: AskCommand | undefined,
  ): Promise<AgentInput | undefined> {
    const { events, terminated } = this.attempt;
    const { kind, text, options, descriptions, multi_select, call_id } = question;
    const cutList = (texts: string[]): string[] => texts.slice(0, LIMITS.listItems).map((one) => this.cut(one));
    const texts = {
      text: this.cut(text),
      options: cutList(options),
      descriptions: descriptions && cutList(descriptions),
    };
    const over = new AbortController();
    this.listen();
    const input = await new Promise<AgentInput | undefined>((answer) => {
      // Parking kills the `ask` command too, and its question must stay open.
      command?.withdrawn.addEventListener('abort', () => terminated.aborted || answer(undefined));
      this.openQuestion = { id: questionId, answer, over };
      events.emit({ type: 'question', question_id: questionId, kind, ...texts, multi_select, call_id });
      this.onWait({ questionId, question, askerPid: command?.pid, over: over.signal });
    });
    this.openQuestion = undefined;
    over.abort();
    return input;
  }

  private recordAnswer(
    question_id: string,
    { kind, text }: Pick<Question, 'kind' | 'text'>,
    input: AgentInput,
  ): Answer {
    const answer = answerFrom(kind, input);
    const isPermission = kind === 'permission';
    this.attempt.events.emit({ type: 'answer', question_id, by: 'person', ...(isPermission ? answer : input) });
    if (isPermission && answer.decision === 'deny') this.denied.push(text);
    return answer;
  }

  private remember(question: NewQuestion, answer: Answer): Answer {
    if (question.kind === 'question' && question.call_id)
      this.answersOfCall = [...this.earlierAnswersOf(question), { question, answer }];
    return answer;
  }

  /** Says so when the text is cut, so that nobody allows a command believing that they have seen all of it. */
  private cut(text: string): string {
    const { masker } = this.attempt;
    if (text.length <= LIMITS.questionCharacters) return masker.text(text);
    return truncate(masker.text(`(Cut short; its tool_call event has the rest.) ${text}`), LIMITS.questionCharacters);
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
