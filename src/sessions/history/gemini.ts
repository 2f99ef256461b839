import type { AgentEvent } from '../../contract/events.js';
import { isObject } from '../../contract/text.js';
import {
  contentText,
  objectsOf,
  textOf,
  ToolEvents,
  type Conversation,
  type HistoryReader,
  type Row,
} from './conversation.js';

/** What the CLI itself sends in the user's name. */
const PREAMBLE = /^\s*<(session|hook)_context>/;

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
  private readonly tools = new ToolEvents();
  private readonly told = new Set<string>();

  take(row: Row): void {
    if (isObject(row.$patch)) return [row.$patch, ...objectsOf(row.$patch.updates)].forEach((one) => this.patch(one));
    if (typeof row.id === 'string') return void this.messages.set(row.id, row);
    const fields = isObject(row.$set) ? row.$set : 'projectHash' in row || 'startTime' in row ? row : {};
    for (const name of ['sessionId', 'summary', 'kind']) this.header[name] = fields[name] ?? this.header[name];
    for (const message of objectsOf(fields.messages))
      if (typeof message.id === 'string') this.messages.set(message.id, message);
  }

  finish(): Conversation {
    const { sessionId, summary, kind } = this.header;
    const events = [...this.messages.values()].flatMap((message) =>
      this.eventsOf(message).map((event) => ({ at: message.timestamp, event })),
    );
    const cliSessionId = kind === 'subagent' ? undefined : textOf(sessionId);
    return { cliSessionId, title: textOf(summary), workspace: undefined, events };
  }

  private patch({ id, content, toolCalls }: Row): void {
    const message = this.messages.get(textOf(id) ?? '');
    if (!message) return;
    message.content = content ?? message.content;
    const results = new Map(objectsOf(toolCalls).map((call) => [call.id, call.result]));
    // A later change to a result only shortens it for the model.
    for (const call of objectsOf(message.toolCalls)) call.result ??= results.get(call.id);
  }

  /** A call and its result can each stand in two places. */
  private isNews(what: 'call' | 'result', id: unknown): boolean {
    return typeof id !== 'string' || this.told.size < this.told.add(`${what} ${id}`).size;
  }

  private eventsOf({ type, content, toolCalls }: Row): AgentEvent[] {
    if (type !== 'user' && type !== 'gemini') return [];
    const text = contentText(content);
    const role = type === 'user' ? 'user' : 'assistant';
    const events: AgentEvent[][] = [text && !PREAMBLE.test(text) ? [{ type: 'message', role, text }] : []];
    for (const { id, name, args, result, status } of [
      ...objectsOf(toolCalls),
      ...partsNamed(content, 'functionCall'),
    ]) {
      if (this.isNews('call', id)) events.push(this.tools.call(id, name, args));
      const output = outputOf(partsNamed(result, 'functionResponse')) || contentText(result);
      if (result && this.isNews('result', id)) events.push(this.tools.result(id, output, status === 'error'));
    }
    for (const part of partsNamed(content, 'functionResponse')) {
      const failed = isObject(part.response) && 'error' in part.response;
      if (this.isNews('result', part.id)) events.push(this.tools.result(part.id, outputOf([part]), failed));
    }
    return events.flat();
  }
}
