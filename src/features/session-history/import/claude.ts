import type { AgentEvent } from '../../../contract/runner/events.js';
import { isObject } from '../../../lib/text.js';
import * as input from './claude-input.js';
import {
  contentText,
  objectsOf,
  textOf,
  userSaid,
  type Conversation,
  type HistoryReader,
  type Row,
} from './conversation.js';
import { ToolEvents } from './tool-events.js';

type TimedEvent = Conversation['events'][number];

/** In order of preference: the user's title comes before any that the CLI made. */
const TITLE_FIELDS = { 'custom-title': 'customTitle', 'ai-title': 'aiTitle', summary: 'summary' };
const MAX_QUEUED_MESSAGES = 100;

/** Several queued messages may be sent as one, and a shell command is queued without its `!`. */
function isSentAs(sent: string): (queued: string) => boolean {
  const lines = `\n${sent.trim()}\n`;
  return (queued) => queued.length < lines.length && (lines.includes(`\n${queued}\n`) || lines === `\n!${queued}\n`);
}

/** Reads `~/.claude/projects/<folder>/<id>.jsonl`. Branches that were rewound are kept. */
export class ClaudeReader implements HistoryReader {
  private cliSessionId: string | undefined;
  private workspace: string | undefined;
  private readonly events: TimedEvent[] = [];
  private readonly tools = new ToolEvents();
  private readonly rowIds = new Set<unknown>();
  private readonly sessionIds = new Set<unknown>();
  private readonly titles: Row[] = [];
  /** What was typed while the agent worked. Its queue row becomes the message, unless a later row repeats it. */
  private queued: { text: string; timed: TimedEvent }[] = [];
  private readonly repeated = new Set<TimedEvent>();

  addRow(row: Row): void {
    if (typeof row.type === 'string' && Object.hasOwn(TITLE_FIELDS, row.type)) return void this.titles.push(row);
    if (row.uuid !== undefined && this.rowIds.has(row.uuid)) return;
    if (row.uuid !== undefined) this.rowIds.add(row.uuid);
    if (row.type === 'queue-operation') return this.enqueue(row);
    const isMessage = (row.type === 'user' || row.type === 'assistant') && isObject(row.message);
    const events = isMessage ? this.messageEvents(row, row.message as Row) : this.sideEvents(row);
    if (!isMessage && events.length === 0) return;
    // A sub-agent's own file has its parent's id, and must not replace the parent's history.
    // A forked session's file begins with rows of the session that it came from, so the last id counts.
    if (!row.isSidechain) this.cliSessionId = textOf(row.sessionId) ?? this.cliSessionId;
    this.sessionIds.add(row.sessionId);
    this.workspace ??= textOf(row.cwd);
    for (const event of events) {
      if (event.type === 'message' && event.role === 'user') this.dequeue(isSentAs(event.text));
      this.events.push({ at: row.timestamp, event });
    }
  }

  finish(): Conversation {
    const { cliSessionId, workspace } = this;
    const events = this.events.filter((timed) => !this.repeated.has(timed));
    return { cliSessionId, workspace, title: this.title(), events };
  }

  /** The CLI writes summaries of other sessions into a file too. Those name a row that this file does not have. */
  private title(): string | undefined {
    const own = this.titles.filter(({ leafUuid, sessionId }) =>
      leafUuid ? this.rowIds.has(leafUuid) : sessionId === undefined || this.sessionIds.has(sessionId),
    );
    const latest = Object.entries(TITLE_FIELDS).map(([kind, field]) => {
      const title = textOf(own.findLast(({ type }) => type === kind)?.[field]) ?? '';
      return (kind === 'custom-title' ? title : input.typedText(title)).trim();
    });
    return latest.find(Boolean);
  }

  private enqueue(row: Row): void {
    const isTyped = row.operation === 'enqueue' && !input.isFromCli(row);
    const [event] = userSaid(isTyped ? input.typedText(contentText(row.content)) : '');
    if (!event) return;
    const timed = { at: row.timestamp, event };
    this.events.push(timed);
    if (this.queued.push({ text: event.text.trim(), timed }) > MAX_QUEUED_MESSAGES) this.queued.shift();
  }

  private dequeue(isRepeated: (queued: string) => boolean): void {
    for (const { text, timed } of this.queued) if (isRepeated(text)) this.repeated.add(timed);
    this.queued = this.queued.filter(({ timed }) => !this.repeated.has(timed));
  }

  /** What the user typed, in rows that are not messages. */
  private sideEvents(row: Row): AgentEvent[] {
    const { type, subtype, attachment } = row;
    if (row.isSidechain) return [];
    if (type === 'system') {
      const read = subtype === 'local_command' ? input.typedText : input.rejectedInputIn;
      return userSaid(read(contentText(row.content)));
    }
    if (type !== 'attachment' || !isObject(attachment) || attachment.type !== 'queued_command') return [];
    const { commandMode = 'prompt', prompt } = attachment;
    const text = input.typedText(contentText(prompt));
    this.dequeue(isSentAs(text));
    if (input.isFromCli(attachment)) return [];
    return commandMode === 'prompt' ? userSaid(text) : commandMode === 'bash' ? userSaid(`!${text}`) : [];
  }

  private messageEvents(row: Row, { content, model }: Row): AgentEvent[] {
    // The CLI has marked this text as typed, so any tags in it are the user's.
    if (row.promptSource === 'typed' && typeof content === 'string' && !input.isFromCli(row))
      return userSaid(input.withoutPasteMarks(content));
    const blocks = typeof content === 'string' ? [{ type: 'text', text: content }] : objectsOf(content);
    return blocks.flatMap((block): AgentEvent[] => {
      if (block.type === 'tool_use') return this.tools.call(block.id, block.name, block.input);
      if (block.type === 'tool_result') return this.resultEvents(row, block);
      if (block.type !== 'text') return [];
      const text = contentText(block);
      if (row.type === 'user') return blocks.length > 1 && text === 'Tool loaded.' ? [] : this.userEvents(row, text);
      const isFiller = row.isMeta || (model === '<synthetic>' && text === 'No response requested.');
      return isFiller ? [] : [{ type: 'message', role: 'assistant', text }];
    });
  }

  private userEvents(row: Row, text: string): AgentEvent[] {
    const relayed = row.isSidechain ? '' : input.relayedIn(text);
    if (relayed) return userSaid(relayed);
    if (input.isFromCli(row)) {
      // Scheduled prompts and other agents' messages pass through the queue too.
      this.dequeue((queued) => queued === text.trim());
      const plan = textOf(row.planContent);
      return plan ? [{ type: 'message', role: 'assistant', text: plan }] : [];
    }
    const output = input.shellOutputIn(text);
    return output ? this.tools.result(undefined, output, false) : userSaid(input.typedText(text));
  }

  private resultEvents(row: Row, block: Row): AgentEvent[] {
    const [output, isError] = [contentText(block.content), block.is_error === true];
    const isAnswer = this.tools.nameOf(block.tool_use_id) === 'AskUserQuestion';
    const typed = isError ? input.rejectionReason(row, output) : isAnswer ? input.answersIn(row, output) : '';
    return [...this.tools.result(block.tool_use_id, output, isError), ...userSaid(typed)];
  }
}
