import type { AgentEvent, ChecklistItem } from '../../contract/events.js';
import { isObject } from '../../contract/text.js';

export type Row = Record<string, unknown>;

/** What a CLI's history file holds. */
export interface Conversation {
  cliSessionId: string | undefined;
  title: string | undefined;
  workspace: string | undefined;
  /** `at` is whatever the row gave as its time. */
  events: { at: unknown; event: AgentEvent }[];
}

/** Takes a file's rows in order. Rows and fields that it does not know are passed over. */
export interface HistoryReader {
  take(row: Row): void;
  finish(): Conversation;
}

export function textOf(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

export function objectsOf(value: unknown): Row[] {
  return (Array.isArray(value) ? value : [value]).filter(isObject);
}

/** A string, or the text among a list of parts. */
export function contentText(content: unknown): string {
  const parts: unknown[] = Array.isArray(content) ? content : [content];
  return parts.flatMap((part) => textOf(isObject(part) && !part.thought ? part.text : part) ?? []).join('\n');
}

function checklistOf(input: unknown): AgentEvent[] {
  if (!isObject(input) || !Array.isArray(input.todos)) return [];
  const items = objectsOf(input.todos)
    .filter(({ status }) => status !== 'cancelled')
    .map(({ content, description, status }): ChecklistItem => ({
      text: textOf(content) ?? textOf(description) ?? '',
      status: status === 'completed' || status === 'in_progress' ? status : 'pending',
    }));
  return [{ type: 'checklist', items }];
}

/** Turns tool calls into events, with the checklists that they write and the commits that git reports to them. */
export class ToolEvents {
  private readonly committing = new Set<string>();

  call(id: unknown, name: unknown, input: unknown): AgentEvent[] {
    const call = { type: 'tool_call', call_id: textOf(id) ?? '', name: textOf(name) ?? '', input } as const;
    const command = (isObject(input) && textOf(input.command)) || '';
    if (command.includes('git') && command.includes('commit')) this.committing.add(call.call_id);
    return [call, ...(['TodoWrite', 'write_todos'].includes(call.name) ? checklistOf(input) : [])];
  }

  result(id: unknown, output: string, is_error: boolean): AgentEvent[] {
    const call_id = textOf(id) ?? '';
    const reports = this.committing.delete(call_id)
      ? output.matchAll(/^(?:Output: )?\[[^\]\n]{1,300} ([0-9a-f]{7,64})\] (.+)$/gm)
      : [];
    const commits = Array.from(reports, ([, sha = '', subject = '']): AgentEvent => ({ type: 'commit', sha, subject }));
    return [{ type: 'tool_result', call_id, output, is_error }, ...commits];
  }
}
