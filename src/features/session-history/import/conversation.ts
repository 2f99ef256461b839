import type { AgentEvent } from '../../../contract/runner/events.js';
import { isObject } from '../../../lib/text.js';

export type Row = Record<string, unknown>;

/** What a CLI's history file holds. */
export interface Conversation {
  cliSessionId: string | undefined;
  title: string | undefined;
  workspace: string | undefined;
  /** `at` is whatever the row gave as its time. */
  events: { at: unknown; event: AgentEvent }[];
}

/** Is given a file's rows in order, and ignores the rows and fields that it does not know. */
export interface HistoryReader {
  addRow(row: Row): void;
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

/** A message from the user, unless the text is blank. */
export function userSaid(text: string): Extract<AgentEvent, { type: 'message' }>[] {
  return text.trim() ? [{ type: 'message', role: 'user', text }] : [];
}
