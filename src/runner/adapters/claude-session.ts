// What Claude Code keeps of a session outside the conversation: its totals, and the list of TaskCreate and TaskUpdate.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { AgentEvent } from '../../contract/runner/events.js';
import { writeWithFolders } from '../home.js';
import { jsonLines } from '../json-lines.js';
import type { TranscriptPlace } from '../workspace/transcript.js';
import { checklist, type CliTask } from './adapter.js';
import { totalsOf, type ModelUsage } from './claude-usage.js';

export const TASK_TOOLS = ['TaskCreate', 'TaskUpdate'];
const TASK_FIELDS = ['subject', 'description', 'activeForm', 'owner'];

export const transcripts: TranscriptPlace = {
  folder: '.claude/projects',
  suffix: (id) => `${id}.jsonl`,
  restoreAs: (id, cwd) => `${cwd.replace(/[^A-Za-z0-9]/g, '-').slice(0, 200)}/${id}.jsonl`,
};

type Task = Record<string, unknown>;

interface Row {
  type?: string;
  totalCostUSD?: number;
  modelUsage?: ModelUsage;
  message?: { content?: string | { id?: string; name?: string; input?: Task; tool_use_id?: string }[] };
  toolUseResult?: { task?: { id?: string }; success?: boolean; taskId?: string; statusChange?: { to: string } };
}

export interface EarlierSession {
  totals: ReturnType<typeof totalsOf>;
  /** By id. One that was deleted has the status `deleted`. */
  tasks: Map<string, Task>;
}

function applyResult(tasks: Map<string, Task>, input: Task, result: NonNullable<Row['toolUseResult']>): void {
  const fields = Object.fromEntries(Object.entries(input).filter(([key]) => TASK_FIELDS.includes(key)));
  const [created, updated] = [result.task?.id, result.success ? tasks.get(result.taskId ?? '') : undefined];
  if (created && /^\d+$/.test(created))
    tasks.set(created, { id: created, description: '', ...fields, status: 'pending', blocks: [], blockedBy: [] });
  if (updated) Object.assign(updated, fields, result.statusChange && { status: result.statusChange.to });
}

/** Reads the transcript that is to be resumed, if there is one. */
export function readEarlierSession({ home, cwd, resume }: CliTask): EarlierSession {
  const session: EarlierSession = { totals: totalsOf(0), tasks: new Map() };
  if (!resume) return session;
  const inputs = new Map<string | undefined, Task>();
  const object = ({ type, totalCostUSD = 0, modelUsage, message, toolUseResult }: Row): void => {
    if (type === 'cost-state') session.totals = totalsOf(totalCostUSD, modelUsage);
    for (const block of Array.isArray(message?.content) ? message.content : []) {
      if (block.input && TASK_TOOLS.includes(block.name ?? '')) inputs.set(block.id, block.input);
      const input = inputs.get(block.tool_use_id);
      if (input && toolUseResult) applyResult(session.tasks, input, toolUseResult);
    }
  };
  const take = jsonLines({ object, text: () => undefined, tooLong: () => undefined });
  take(readFileSync(join(home, transcripts.folder, transcripts.restoreAs(resume, cwd))));
  return session;
}

function taskFolder({ home, env }: CliTask, sessionId: string): string {
  return join(home, '.claude/tasks', env.CLAUDE_CODE_TASK_LIST_ID?.replace(/[^\w-]/g, '-') || sessionId);
}

/** A new HOME has only the transcript, so the agent would find its list empty and count from 1 again. */
export function restoreTasks(task: CliTask, { tasks }: EarlierSession): void {
  if (!task.resume || tasks.size === 0) return;
  const folder = taskFolder(task, task.resume);
  for (const [id, item] of tasks)
    if (item.status !== 'deleted') writeWithFolders(join(folder, `${id}.json`), JSON.stringify(item));
  writeWithFolders(join(folder, '.highwatermark'), String(Math.max(...[...tasks.keys()].map(Number))));
}

/** The list as Claude Code holds it, so a call that it refused changes nothing. Undefined while a file is being written. */
export function readChecklist(task: CliTask, sessionId: string): AgentEvent | undefined {
  const folder = taskFolder(task, sessionId);
  if (!existsSync(folder)) return undefined;
  try {
    const names = readdirSync(folder).filter((name) => /^\d+\.json$/.test(name));
    const tasks = names
      .sort((a, b) => parseInt(a) - parseInt(b))
      .map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')) as Task);
    return checklist(tasks.map(({ subject, status }) => ({ text: subject, status })));
  } catch {
    // The call that is writing it has a result too, after which the list is read again.
    return undefined;
  }
}
