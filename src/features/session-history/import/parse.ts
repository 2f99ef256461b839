import type { AgentEvent } from '../../../contract/runner/events.js';
import { storable, truncate } from '../../../lib/text.js';
import { shortName } from '../names.js';
import { ClaudeReader } from './claude.js';
import type { Conversation } from './conversation.js';
import { GeminiReader } from './gemini.js';
import { readRows, type Lines } from './rows.js';

export interface History {
  agent: 'claude' | 'gemini';
  cliSessionId: string;
  name: string;
  workspace: string | undefined;
  firstAt: string;
  lastAt: string;
  events: { at: string; event: AgentEvent }[];
}

interface ParsedFile extends Lines {
  /** Undefined when the file holds no conversation of its own. */
  history: History | undefined;
}

/** Raise this when a change makes the same file parse differently. The stored histories are then indexed again. */
export const READER_VERSION = 2;
export const UNNAMED = 'Imported session';

const EPOCH = new Date(0).toISOString();
/** A CLI's session id becomes part of a file's name and of a command line. */
const SAFE_ID = /^\w[\w.-]{0,99}$/;

function timeOf(value: unknown): string | undefined {
  const time = typeof value === 'string' ? Date.parse(value) : typeof value === 'number' ? value : NaN;
  return time > 0 && time < Date.UTC(2200, 0) ? new Date(time).toISOString() : undefined;
}

/** Whether a message says what the session is about. `/model haiku`, `/init` and `!ls` do not. */
function isTopical(text: string, next: AgentEvent | undefined): boolean {
  const command = /^\s*\/[\w:.-]+(\s+\S|\s*$)/.exec(text);
  if (!command) return !text.startsWith('!');
  const wasAnswered = next?.type === 'tool_call' || (next?.type === 'message' && next.role === 'assistant');
  return Boolean(command[1]?.trim()) && wasAnswered;
}

function nameOf({ title, events }: Conversation): string {
  const messages = events.flatMap(({ event }, index) => {
    if (event.type !== 'message') return [];
    const name = shortName(event.text.slice(0, 4000).replace(/\[Image #\d+\]/g, ''), 80);
    return name ? { ...event, name, next: events[index + 1]?.event } : [];
  });
  const typed = messages.filter(({ role }) => role === 'user');
  const best = typed.find(({ text, next }) => isTopical(text, next)) ?? typed[0] ?? messages[0];
  return shortName(title ?? '', 200) || (best?.name ?? UNNAMED);
}

function toHistory(agent: History['agent'], conversation: Conversation): History | undefined {
  const { cliSessionId, workspace } = conversation;
  if (!cliSessionId || !SAFE_ID.test(cliSessionId) || conversation.events.length === 0) return undefined;
  const rowTimes = conversation.events.map(({ at }) => timeOf(at));
  const times = rowTimes.filter((time) => time !== undefined).sort();
  const [firstAt = EPOCH, lastAt = EPOCH] = [times[0], times.at(-1)];
  let at = firstAt;
  return {
    agent,
    cliSessionId,
    name: nameOf(conversation),
    workspace: workspace && truncate(storable(workspace), 2000),
    firstAt,
    lastAt,
    events: conversation.events.map(({ event }, index) => ({ at: (at = rowTimes[index] ?? at), event })),
  };
}

/** Reads a history file of either CLI. A line that cannot be parsed is skipped. */
export async function parseHistory(bytes: Buffer, { isStored = false } = {}): Promise<ParsedFile> {
  const [claude, gemini] = [new ClaudeReader(), new GeminiReader()];
  const lines = await readRows(bytes, isStored, (row) => {
    claude.addRow(row);
    gemini.addRow(row);
  });
  return { ...lines, history: toHistory('claude', claude.finish()) ?? toHistory('gemini', gemini.finish()) };
}
