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

/** Reads `~/.claude/projects/<folder>/<id>.jsonl`. */
export class ClaudeReader implements HistoryReader {
  private readonly found: Conversation = {
    cliSessionId: undefined,
    title: undefined,
    workspace: undefined,
    events: [],
  };
  private readonly tools = new ToolEvents();
  private readonly seen = new Set<unknown>();

  take(row: Row): void {
    const { found } = this;
    if (row.type === 'custom-title') found.title = textOf(row.customTitle);
    if (row.type === 'summary' || row.type === 'ai-title') found.title ??= textOf(row.summary ?? row.aiTitle);
    if ((row.type !== 'user' && row.type !== 'assistant') || !isObject(row.message)) return;
    if (row.uuid !== undefined && this.seen.has(row.uuid)) return;
    this.seen.add(row.uuid);
    // A sub-agent's own file has its parent's id, and must not replace the parent's history.
    // A forked session's file begins with rows of the session that it came from, so the last id counts.
    if (!row.isSidechain) found.cliSessionId = textOf(row.sessionId) ?? found.cliSessionId;
    found.workspace ??= textOf(row.cwd);
    if (row.isMeta) return;
    const { content } = row.message;
    for (const block of typeof content === 'string' ? [{ type: 'text', text: content }] : objectsOf(content)) {
      for (const event of this.eventsOf(block, row.type)) found.events.push({ at: row.timestamp, event });
    }
  }

  finish(): Conversation {
    return this.found;
  }

  private eventsOf(block: Row, role: 'user' | 'assistant'): AgentEvent[] {
    if (block.type === 'text') return [{ type: 'message', role, text: contentText(block) }];
    if (block.type === 'tool_use') return this.tools.call(block.id, block.name, block.input);
    if (block.type !== 'tool_result') return [];
    return this.tools.result(block.tool_use_id, contentText(block.content), block.is_error === true);
  }
}
