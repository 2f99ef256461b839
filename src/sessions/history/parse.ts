import { setImmediate as yieldToIo } from 'node:timers/promises';
import type { AgentEvent } from '../../contract/events.js';
import { MIB } from '../../contract/limits.js';
import { isObject, storable, truncate } from '../../contract/text.js';
import { shortName } from '../names.js';
import { ClaudeReader } from './claude.js';
import { objectsOf, type Conversation, type Row } from './conversation.js';
import { GeminiReader } from './gemini.js';

export interface History {
  agent: 'claude' | 'gemini';
  cliSessionId: string;
  name: string;
  workspace: string | undefined;
  firstAt: string;
  lastAt: string;
  events: { at: string; event: AgentEvent }[];
}

export interface ParsedFile {
  /** Undefined when the file holds no conversation of its own. */
  history: History | undefined;
  /** The rows that could be read, as the CLI wants them back: UTF-8, one on each line. */
  lines: string[];
  skippedLines: number;
}

const EPOCH = new Date(0).toISOString();
/** It becomes part of a file's name and of a command line. */
const SAFE_ID = /^\w[\w.-]{0,99}$/;

/** Unlike `decodeText`, this forgives a broken character: a file that is being written may end in half of one. */
function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0))
    return new TextDecoder('utf-16le').decode(bytes);
  const isBigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  return new TextDecoder(isBigEndian ? 'utf-16be' : 'utf-8').decode(bytes);
}

function parseRow(line: string): Row | undefined {
  try {
    const row: unknown = line.startsWith('{') && line.endsWith('}') && JSON.parse(line);
    return isObject(row) ? row : undefined;
  } catch {
    return undefined;
  }
}

/** Older releases of Gemini CLI wrote one JSON document, which is turned into today's rows. */
function linesOf(text: string): string[] {
  const whole = /^\s*\{\s*\n/.test(text) || !text.trim().includes('\n') ? parseRow(text.trim()) : undefined;
  if (!whole || !Array.isArray(whole.messages)) return text.split(/[\r\n]+/);
  const { messages, ...header } = whole;
  return [header, ...objectsOf(messages)].map((row) => JSON.stringify(row));
}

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
  const lines: string[] = [];
  let skippedLines = 0;
  let sinceYield = 0;
  for (const given of linesOf(decode(bytes))) {
    const line = given.trim();
    const row = parseRow(line);
    if (row) {
      lines.push(line);
      claude.take(row);
      gemini.take(row);
    } else if (line) skippedLines++;
    if ((sinceYield += line.length + 100) < MIB) continue;
    sinceYield = 0;
    await yieldToIo();
  }
  return { history: toHistory('claude', claude.finish()) ?? toHistory('gemini', gemini.finish()), lines, skippedLines };
}
