// The session state that Claude Code stores outside the conversation: usage totals, and the list that TaskCreate and
// TaskUpdate maintain.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { AgentEvent } from '../../../contract/runner/events.js';
import { writeWithFolders } from '../../../lib/files.js';
import { jsonLines } from '../../../lib/json-lines.js';
import type { TranscriptLocation } from '../../checkpoint/transcript.js';
import { checklist, type CliTask } from '../adapter.js';
import { totalsOf, type ModelUsage } from './usage.js';

export const TASK_TOOLS = ['TaskCreate', 'TaskUpdate'];
const TASK_FIELDS = ['subject', 'description', 'activeForm', 'owner'];

export const transcripts: TranscriptLocation = {
  folder: '.claude/projects',
  suffix: (id) => `${id}.jsonl`,
  restoreAs: (id, cwd) => `${cwd.replace(/[^A-Za-z0-9]/g, '-').slice(0, 200)}/${id}.jsonl`,
  // The first rows only note that a message is queued, and Claude Code refuses to resume from those alone.
  hasBegun: (path) => readFileSync(path).includes('"type":"user"'),
};

type Task = Record<string, unknown>;

interface Row {
  type?: string;
  cwd?: string;
  timestamp?: string;
  totalCostUSD?: number;
  modelUsage?: ModelUsage;
  message?: { content?: string | { id?: string; name?: string; input?: Task; tool_use_id?: string }[] };
  toolUseResult?: { task?: { id?: string }; success?: boolean; taskId?: string; statusChange?: { to: string } };
}

interface EarlierSession {
  totals: ReturnType<typeof totalsOf>;
  /** By id. Deleted tasks stay, with the status `deleted`. */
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
  const feed = jsonLines({ object });
  feed(readFileSync(join(home, transcripts.folder, transcripts.restoreAs(resume, cwd))));
  return session;
}

/** The folder that the agent's shell was last in, unless that is the one in which it started. */
export function movedShellFolder({ home, cwd }: CliTask, sessionId: string | undefined): string | undefined {
  const path = sessionId && join(home, transcripts.folder, transcripts.restoreAs(sessionId, cwd));
  if (!path || !existsSync(path)) return undefined;
  let folder = cwd;
  // The rows of earlier attempts tell of a shell that is gone.
  const isOwn = ({ timestamp = '' }: Row): boolean => Date.parse(timestamp) >= performance.timeOrigin;
  const feed = jsonLines({ object: (row: Row) => void (folder = (isOwn(row) && row.cwd) || folder) });
  feed(readFileSync(path));
  return folder === cwd ? undefined : folder;
}

function taskFolder({ home, env }: CliTask, sessionId: string): string {
  return join(home, '.claude/tasks', env.CLAUDE_CODE_TASK_LIST_ID?.replace(/[^\w-]/g, '-') || sessionId);
}

/**
 * Rebuilds the task list from the transcript. In a new HOME, the agent would otherwise find it empty and reuse its ids.
 */
export function restoreTasks(task: CliTask, { tasks }: EarlierSession): void {
  if (!task.resume || tasks.size === 0) return;
  const folder = taskFolder(task, task.resume);
  for (const [id, item] of tasks)
    if (item.status !== 'deleted') writeWithFolders(join(folder, `${id}.json`), JSON.stringify(item));
  writeWithFolders(join(folder, '.highwatermark'), String(Math.max(...[...tasks.keys()].map(Number))));
}

/**
 * Reads the list from Claude Code's own files, so that rejected tool calls have no effect. Returns undefined while a
 * file is being written.
 */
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
    // The tool call that is writing the file will produce a result too, and the list is read again then.
    return undefined;
  }
}
