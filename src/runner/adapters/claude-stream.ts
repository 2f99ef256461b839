// Claude Code's stream-json, turned into events.
import type { AgentEvent, ChecklistItem } from '../../contract/events.js';

export interface ApiUsage {
  input_tokens?: number;
  cache_creation_input_tokens?: number;
  cache_read_input_tokens?: number;
  output_tokens?: number;
}

export interface StreamEvent {
  type: string;
  message?: { usage?: ApiUsage };
  delta?: { text?: string };
  usage?: ApiUsage;
}

type Content = string | { text?: string }[];

export type Block =
  | { type: 'text'; text: string }
  | {
      type: 'tool_use';
      id: string;
      name: string;
      input: { todos?: { content: string; status: ChecklistItem['status'] }[] };
    }
  | { type: 'tool_result'; tool_use_id: string; content?: Content; is_error?: boolean };

export function eventsIn(block: Block, speaks: boolean): AgentEvent[] {
  if (block.type === 'text') return speaks ? [{ type: 'message', role: 'assistant', text: block.text }] : [];
  if (block.type === 'tool_result') {
    const { tool_use_id: call_id, content = '', is_error = false } = block;
    const output = typeof content === 'string' ? content : content.map(({ text }) => text ?? '').join('\n');
    return [{ type: 'tool_result', call_id, output, is_error }];
  }
  if (block.type !== 'tool_use') return [];
  const call: AgentEvent = { type: 'tool_call', call_id: block.id, name: block.name, input: block.input };
  const { todos } = block.input;
  if (block.name !== 'TodoWrite' || !Array.isArray(todos)) return [call];
  // This is the model's own input, which the CLI may yet refuse.
  const valid = todos.filter(
    (todo) => typeof todo?.content === 'string' && ['pending', 'in_progress', 'completed'].includes(todo.status),
  );
  return [call, { type: 'checklist', items: valid.map(({ content, status }) => ({ text: content, status })) }];
}

function inputTokens(usage: ApiUsage = {}): number {
  return (usage.input_tokens ?? 0) + (usage.cache_creation_input_tokens ?? 0) + (usage.cache_read_input_tokens ?? 0);
}

/** Counts each response as it ends, so that a cap holds in the middle of a turn. */
export class TokenCount {
  input = 0;
  output = 0;
  private started = 0;

  /** Says whether the count has changed. */
  add({ type, message, usage }: StreamEvent): boolean {
    if (type === 'message_start') this.started = inputTokens(message?.usage);
    if (type !== 'message_delta') return false;
    this.input += Math.max(this.started, inputTokens(usage));
    this.output += usage?.output_tokens ?? 0;
    return true;
  }
}
