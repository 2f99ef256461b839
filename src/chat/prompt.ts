import type { ChatMessage } from '../contract/chat.js';
import { invalid } from '../contract/errors.js';
import { shortName } from '../sessions/names.js';

interface Turn {
  role: ChatMessage['role'];
  text: string;
}

function turnsOf(messages: ChatMessage[]): Turn[] {
  const turns = messages.map(({ role, content }) => {
    const parts = [content ?? []].flat().flatMap((part) => (typeof part === 'string' ? part : (part.text ?? [])));
    return { role, text: parts.join('\n') };
  });
  return turns.filter(({ text }) => text.trim());
}

function isSystem({ role }: Turn): boolean {
  return role === 'system' || role === 'developer';
}

/** For a new session: the last system message, then the last turns. */
export function promptFor(messages: ChatMessage[], mostTurns: number): string {
  const turns = turnsOf(messages);
  const system = turns.findLast(isSystem);
  const dialog = turns.filter((turn) => !isSystem(turn)).slice(-mostTurns);
  if (turns.length === 0) throw invalid('chat request', ['messages: must hold some text']);
  const lines = dialog.map(({ role, text }) => `${role}: ${text}`);
  return [system && `[SYSTEM]\n${system.text}`, lines.length > 0 && `[DIALOG]\n${lines.join('\n')}`]
    .filter(Boolean)
    .join('\n\n');
}

/** For a session that has the conversation already: only what the user said since the last answer. */
export function followUpFor(messages: ChatMessage[]): string {
  const fresh = turnsOf(messages.slice(messages.findLastIndex(({ role }) => role === 'assistant') + 1));
  const texts = fresh.filter(({ role }) => role === 'user').map(({ text }) => text);
  if (texts.length === 0) throw invalid('chat request', ['messages: must end with a message from the user']);
  return texts.join('\n\n');
}

/** The start of what the user last said, as a task's name. */
export function nameFor(messages: ChatMessage[]): string {
  const text = turnsOf(messages).findLast(({ role }) => role === 'user')?.text ?? '';
  return shortName(text, 80) || 'Chat';
}
