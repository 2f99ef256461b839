import type { AgentEvent } from '../../../contract/runner/events.js';
import { isObject } from '../../../lib/text.js';
import {
  contentText,
  objectsOf,
  textOf,
  userSaid,
  type Conversation,
  type HistoryReader,
  type Row,
} from './conversation.js';
import { shellCommandIn, typedInResult, typedText } from './gemini-input.js';
import { ToolEvents } from './tool-events.js';

/** The reply that the CLI writes in the model's name after its summary of a compressed conversation. */
const ACKNOWLEDGEMENT = /^Got it\. Thanks for the (additional )?context!$/;

function isAcknowledgement(message: Row | undefined): boolean {
  return message?.type === 'gemini' && !message.tokens && ACKNOWLEDGEMENT.test(contentText(message.content));
}

function partsNamed(content: unknown, name: 'functionCall' | 'functionResponse'): Row[] {
  return objectsOf(content).flatMap((part) => objectsOf(part[name]));
}

function outputOf(responses: Row[]): string {
  const values = responses.flatMap(({ response }) => (isObject(response) ? Object.values(response) : [response]));
  return values.map(contentText).filter(Boolean).join('\n');
}

/** Reads `~/.gemini/tmp/<folder>/chats/session-*.jsonl`: a header, messages, and changes to both. */
export class GeminiReader implements HistoryReader {
  private readonly header: Row = {};
  /** A message is written again whenever it changes. Those that were rewound or compressed away are kept. */
  private readonly messages = new Map<string, Row>();
  private readonly callsById = new WeakMap<Row, Map<unknown, Row>>();
  private readonly tools = new ToolEvents();
  private readonly emitted = new Set<string>();
  /** How many messages there were each time that the CLI had rewritten the conversation. */
  private readonly rewrittenAt = new Set<number>();
  private lastPrompt: string | undefined;

  addRow(row: Row): void {
    if (isObject(row.$patch)) {
      if (row.$patch.removeIds) this.rewrittenAt.add(this.messages.size);
      return [row.$patch, ...objectsOf(row.$patch.updates)].forEach((one) => this.patch(one));
    }
    if (typeof row.id === 'string') return this.put(row);
    const fields = isObject(row.$set) ? row.$set : 'projectHash' in row || 'startTime' in row ? row : {};
    for (const name of ['sessionId', 'summary', 'kind']) this.header[name] = fields[name] ?? this.header[name];
    for (const message of objectsOf(fields.messages)) this.put(message);
    if (fields.messages) this.rewrittenAt.add(this.messages.size);
  }

  finish(): Conversation {
    const { sessionId, summary, kind } = this.header;
    const events = this.originals().flatMap((message) =>
      this.eventsOf(message).map((event) => ({ at: message.timestamp, event })),
    );
    const cliSessionId = kind === 'subagent' ? undefined : textOf(sessionId);
    return { cliSessionId, title: textOf(summary), workspace: undefined, events };
  }

  /** A later version of a user's message is the one for the model, which may be shortened or joined with others. */
  private put(message: Row): void {
    const { id } = message;
    if (typeof id === 'string' && this.messages.get(id)?.type !== 'user') this.messages.set(id, message);
  }

  /** A compression writes a summary, an acknowledgement, and then the latest messages again under new ids. */
  private originals(): Row[] {
    const messages = [...this.messages.values()];
    const seen = new Set<string>();
    let mayBeCopy = false;
    return messages.filter((message, index) => {
      if (isAcknowledgement(message)) mayBeCopy = true;
      if (isAcknowledgement(message) || (message.type === 'user' && isAcknowledgement(messages[index + 1])))
        return false;
      const text = contentText(message.content);
      mayBeCopy &&= (!text || seen.has(text)) && !this.rewrittenAt.has(index);
      seen.add(text);
      return !mayBeCopy || !text;
    });
  }

  private patch({ id, content, toolCalls }: Row): void {
    const message = this.messages.get(textOf(id) ?? '');
    if (!message) return;
    if (message.type !== 'user') message.content = content ?? message.content;
    let calls = this.callsById.get(message);
    if (!calls)
      this.callsById.set(message, (calls = new Map(objectsOf(message.toolCalls).map((call) => [call.id, call]))));
    for (const patched of objectsOf(toolCalls)) {
      const call = calls.get(patched.id);
      // A later change to a result only shortens it for the model.
      if (call) call.result ??= patched.result;
    }
  }

  /** A call and its result can each appear in two places of the file. */
  private isFirstOccurrence(what: 'call' | 'result', id: unknown): boolean {
    if (typeof id !== 'string') return true;
    const key = `${what} ${id}`;
    if (this.emitted.has(key)) return false;
    this.emitted.add(key);
    return true;
  }

  /** `displayContent` is what was typed, where the model got something else, such as a command's expansion. */
  private userEvents({ content, displayContent }: Row): AgentEvent[] {
    const shell = shellCommandIn(content);
    if (shell) return [...userSaid(`!${shell.command}`), ...this.tools.result(undefined, shell.output, false)];
    const sent = typedText(content);
    const typed = contentText(displayContent) ? typedText(displayContent) : sent;
    // When the CLI or a hook makes the model continue, the row repeats the prompt's `displayContent`.
    // A repeated slash command looks the same, because the CLI expands it, but it is a real prompt.
    const isCommand = typed.startsWith('/') && sent !== '' && sent !== 'Please continue.';
    const isContinuation = typed === this.lastPrompt && sent !== typed && !isCommand;
    if (isContinuation || !typed) return [];
    this.lastPrompt = typed;
    return userSaid(typed);
  }

  private resultEvents(id: unknown, tool: unknown, output: string, isError: boolean): AgentEvent[] {
    if (!this.isFirstOccurrence('result', id)) return [];
    return [...this.tools.result(id, output, isError), ...userSaid(typedInResult(tool, output))];
  }

  private eventsOf(message: Row): AgentEvent[] {
    const { type, content, toolCalls } = message;
    if (type !== 'user' && type !== 'gemini') return [];
    const text = contentText(content);
    const events: AgentEvent[][] = [];
    if (type === 'user') events.push(this.userEvents(message));
    else if (text) events.push([{ type: 'message', role: 'assistant', text }]);
    for (const { id, name, args, result, status } of [
      ...objectsOf(toolCalls),
      ...partsNamed(content, 'functionCall'),
    ]) {
      if (this.isFirstOccurrence('call', id)) events.push(this.tools.call(id, name, args));
      const output = outputOf(partsNamed(result, 'functionResponse')) || contentText(result);
      if (result) events.push(this.resultEvents(id, name, output, status === 'error'));
    }
    for (const part of partsNamed(content, 'functionResponse')) {
      const failed = isObject(part.response) && 'error' in part.response;
      events.push(this.resultEvents(part.id, part.name, outputOf([part]), failed));
    }
    return events.flat();
  }
}
