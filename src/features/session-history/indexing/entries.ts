import type { AgentEvent } from '../../../contract/runner/events.js';
import { stripTerminalCodes } from '../../../lib/terminal-codes.js';
import { isObject, storable, truncate } from '../../../lib/text.js';
import type { EntryRow } from '../../../platform/db/tables/search.js';

const PIECE_CHARACTERS = 8000;
const LEAD_CHARACTERS = 2000;
const MAX_INPUT_DEPTH = 40;
const MAX_OPEN_CALLS = 100;

/** One row of a transcript, before it has a position. */
export interface Entry extends Omit<EntryRow, 'search_key' | 'position' | 'stems' | 'at'> {
  at: string;
  /** Indexed as if it came just before the text, so that a phrase is found across a cut. */
  lead: string;
}

export type Origin = Pick<Entry, 'at' | 'task_id'>;

/** The ids and tools of the calls that wait for their results. */
export type OpenCalls = [id: string, tool: string][];

/** Where the piece that begins at `start` ends: between words if possible, and never inside a surrogate pair. */
function cutAt(text: string, start: number): number {
  const end = start + PIECE_CHARACTERS;
  if (end >= text.length) return text.length;
  const tail = text.slice(end - 1000, end);
  const gap = Math.max(tail.lastIndexOf('\n'), tail.lastIndexOf(' '));
  const cut = gap >= 0 ? gap : tail.search(/[^\p{L}\p{N}\p{M}\p{Cs}][\p{L}\p{N}\p{M}\p{Cs}]*$/u);
  const place = cut >= 0 ? end - tail.length + cut + 1 : end;
  return /[\udc00-\udfff]/.test(text[place] ?? '') ? place + 1 : place;
}

export function textEntries(origin: Origin, kind: Entry['kind'], raw: string, overrides: Partial<Entry> = {}): Entry[] {
  const text = storable(raw.includes('\u001b') ? stripTerminalCodes(raw) : raw);
  if (!text.trim() && !overrides.call_id) return [];
  const base = { ...origin, kind, label: null, tool: null, call_id: null, flagged: false, lead: '', ...overrides };
  const entries: Entry[] = [];
  let start = 0;
  do {
    const end = cutAt(text, start);
    const lead = start === 0 ? base.lead : text.slice(Math.max(0, start - LEAD_CHARACTERS), start);
    entries.push({ ...base, lead, continues: start > 0, text: text.slice(start, end) });
    start = end;
  } while (start < text.length);
  return entries;
}

/** A tool's input as indented lines. In JSON, an escaped `\n` would become part of the next word. */
function inputLines(value: unknown, label: string, depth: number): string[] {
  if (typeof value !== 'object' || value === null)
    return [`${label}${typeof value === 'string' ? value : (JSON.stringify(value) ?? '')}`];
  if (depth > MAX_INPUT_DEPTH) return [`${label}…`];
  const indent = '  '.repeat(depth);
  const inner = Object.entries(value).flatMap(([name, item]) =>
    inputLines(item, isObject(value) ? `${indent}${name}: ` : `${indent}- `, depth + 1),
  );
  return label ? [label.trimEnd(), ...inner] : inner;
}

function toLabel(name: string): string {
  return truncate(storable(name), 200) || '?';
}

/** The entries for an event that is complete by itself, unlike a text delta. Updates `calls` in place. */
export function eventEntries(origin: Origin, event: AgentEvent, calls: OpenCalls): Entry[] {
  switch (event.type) {
    case 'message':
      return textEntries(origin, event.role, event.text);
    case 'tool_call': {
      const [call_id, tool] = [toLabel(event.call_id), toLabel(event.name)];
      if (calls.push([call_id, tool]) > MAX_OPEN_CALLS) calls.shift();
      const text = inputLines(event.input ?? '', '', 0).join('\n');
      return textEntries(origin, 'tool_call', text, { tool, call_id, lead: tool });
    }
    case 'tool_result': {
      const call_id = toLabel(event.call_id);
      const index = calls.findIndex(([id]) => id === call_id);
      const tool = index < 0 ? null : (calls.splice(index, 1)[0]?.[1] ?? null);
      return textEntries(origin, 'tool_result', event.output, { tool, call_id, flagged: event.is_error });
    }
    // Longhaul runs these itself, so they are shown as tool calls and not as messages.
    case 'setup':
    case 'verify': {
      const call = { tool: event.type, call_id: event.type === 'verify' ? `verify-${event.round}` : 'setup' };
      return [
        ...textEntries(origin, 'tool_call', `command: ${event.command}`, { ...call, lead: call.tool }),
        ...textEntries(origin, 'tool_result', event.output, { ...call, flagged: !event.passed }),
      ];
    }
    case 'question':
      return textEntries(origin, 'assistant', event.text);
    case 'answer':
      return event.by === 'person' ? textEntries(origin, 'user', event.text || (event.decision ?? '')) : [];
    case 'note':
    case 'low_confidence':
      return textEntries(origin, 'note', event.text, { flagged: event.type === 'low_confidence' });
    case 'commit':
      return textEntries(origin, 'commit', truncate(`${event.sha} ${event.subject}`, 1000));
    default:
      return [];
  }
}
