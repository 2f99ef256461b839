// Claude Code's stream-json, turned into events.
import type { AgentEvent } from '../../../contract/runner/events.js';
import { checklist } from '../adapter.js';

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
      input: { todos?: ({ content?: unknown; status?: unknown } | null)[] };
    }
  | { type: 'tool_result'; tool_use_id: string; content?: Content; is_error?: boolean };

export function eventsIn(block: Block, includeText: boolean): AgentEvent[] {
  if (block.type === 'text') return includeText ? [{ type: 'message', role: 'assistant', text: block.text }] : [];
  if (block.type === 'tool_result') {
    const { tool_use_id: call_id, content = '', is_error = false } = block;
    const output = typeof content === 'string' ? content : content.map(({ text }) => text ?? '').join('\n');
    return [{ type: 'tool_result', call_id, output, is_error }];
  }
  if (block.type !== 'tool_use') return [];
  const call: AgentEvent = { type: 'tool_call', call_id: block.id, name: block.name, input: block.input };
  const { todos } = block.input;
  if (block.name !== 'TodoWrite' || !Array.isArray(todos)) return [call];
  return [call, checklist(todos.map((todo) => ({ text: todo?.content, status: todo?.status })))];
}
