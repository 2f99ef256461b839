import type { AgentEvent } from '../../contract/events.js';
import { storable, truncate } from '../../contract/text.js';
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

export interface ParsedFile extends Lines {
  /** Undefined when the file holds no conversation of its own. */
  history: History | undefined;
}

const EPOCH = new Date(0).toISOString();
/** It becomes part of a file's name and of a command line. */
const SAFE_ID = /^\w[\w.-]{0,99}$/;

function timeOf(value: unknown): string | undefined {
  const time = typeof value === 'string' ? Date.parse(value) : typeof value === 'number' ? value : NaN;
  return time > 0 && time < Date.UTC(2200, 0) ? new Date(time).toISOString() : undefined;
}

function nameOf({ title, events }: Conversation): string {
  const prompts = events.flatMap(({ event }) => (event.type === 'message' && event.role === 'user' ? event.text : []));
  // The CLIs wrap their own commands and reminders in tags.
  const text = title ?? prompts.find((prompt) => /^\s*[^\s<]/.test(prompt)) ?? prompts[0] ?? '';
  return shortName(text, title ? 200 : 80) || 'Imported session';
}

function toHistory(agent: History['agent'], conversation: Conversation): History | undefined {
  const { cliSessionId, workspace } = conversation;
  if (!cliSessionId || !SAFE_ID.test(cliSessionId) || conversation.events.length === 0) return undefined;
  const given = conversation.events.map(({ at }) => timeOf(at));
  const times = given.filter((time) => time !== undefined).sort();
  const [firstAt = EPOCH, lastAt = EPOCH] = [times[0], times.at(-1)];
  let at = firstAt;
  return {
    agent,
    cliSessionId,
    name: nameOf(conversation),
    workspace: workspace && truncate(storable(workspace), 2000),
    firstAt,
    lastAt,
    events: conversation.events.map(({ event }, index) => ({ at: (at = given[index] ?? at), event })),
  };
}

/** Reads a history file of either CLI. A line that cannot be read costs only itself. */
export async function parseHistory(bytes: Buffer): Promise<ParsedFile> {
  const [claude, gemini] = [new ClaudeReader(), new GeminiReader()];
  const lines = await readRows(bytes, (row) => {
    claude.take(row);
    gemini.take(row);
  });
  return { ...lines, history: toHistory('claude', claude.finish()) ?? toHistory('gemini', gemini.finish()) };
}
