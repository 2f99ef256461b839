import type { AgentEvent, ChecklistItem } from '../../../contract/runner/events.js';
import { isObject } from '../../../lib/text.js';
import { objectsOf, textOf, type Row } from './conversation.js';

/** Each change emits the whole checklist, so its length must be bounded. */
const MAX_CHECKLIST_ITEMS = 200;

function statusOf(status: unknown): ChecklistItem['status'] {
  return status === 'completed' || status === 'in_progress' ? status : 'pending';
}

function todosOf({ todos }: Row): AgentEvent[] {
  if (!Array.isArray(todos)) return [];
  const items = objectsOf(todos)
    .filter(({ status }) => status !== 'cancelled')
    .map(({ content, description, status }) => ({
      text: textOf(content) ?? textOf(description) ?? '',
      status: statusOf(status),
    }));
  return [{ type: 'checklist', items }];
}

function commitsOf({ command }: Row, output: string): AgentEvent[] {
  if (typeof command !== 'string' || !command.includes('git') || !command.includes('commit')) return [];
  const reports = output.matchAll(/^(?:Output: )?\[[^\]\r\n]{1,300} ([0-9a-f]{7,64})\] (.+)$/gm);
  return Array.from(reports, ([, sha = '', subject = '']) => ({ type: 'commit', sha, subject }));
}

/** Turns tool calls into events, with the checklists that they write and the commits that git reports to them. */
export class ToolEvents {
  private readonly open = new Map<string, { name: string; input: Row }>();
  private readonly tasks = new Map<string, ChecklistItem>();

  /** The tool of a call that has had no result yet. */
  nameOf(id: unknown): string | undefined {
    return this.open.get(textOf(id) ?? '')?.name;
  }

  call(id: unknown, name: unknown, input: unknown): AgentEvent[] {
    const call = { type: 'tool_call', call_id: textOf(id) ?? '', name: textOf(name) ?? '', input } as const;
    const fields = isObject(input) ? input : {};
    this.open.set(call.call_id, { name: call.name, input: fields });
    return [call, ...(['TodoWrite', 'write_todos'].includes(call.name) ? todosOf(fields) : [])];
  }

  result(id: unknown, output: string, is_error: boolean): AgentEvent[] {
    const call_id = textOf(id) ?? '';
    const { name = '', input = {} } = this.open.get(call_id) ?? {};
    this.open.delete(call_id);
    const checklist = is_error ? [] : this.changeTasks(name, input, output);
    return [{ type: 'tool_result', call_id, output, is_error }, ...checklist, ...commitsOf(input, output)];
  }

  /** Claude Code's TaskCreate and TaskUpdate change one item at a time. */
  private changeTasks(tool: string, { taskId, subject, status }: Row, output: string): AgentEvent[] {
    const isNew = tool === 'TaskCreate' && this.tasks.size < MAX_CHECKLIST_ITEMS;
    const id = isNew ? /#(\w+)/.exec(output)?.[1] : tool === 'TaskUpdate' ? textOf(taskId) : undefined;
    const item = this.tasks.get(id ?? '');
    if (!id || !(isNew || item)) return [];
    if (status === 'deleted') this.tasks.delete(id);
    else this.tasks.set(id, { text: textOf(subject) ?? item?.text ?? '', status: statusOf(status ?? item?.status) });
    return [{ type: 'checklist', items: [...this.tasks.values()] }];
  }
}
