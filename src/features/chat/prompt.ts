import type { ChatMessage } from '../../contract/api/chat.js';
import { invalid } from '../../contract/api/errors.js';
import { shortName } from '../session-history/names.js';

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

/** Every system message, in order, as the first section of a prompt. */
function systemSection(turns: Turn[]): string[] {
  const texts = turns.filter(isSystem).map(({ text }) => text);
  return texts.length > 0 ? [`[SYSTEM]\n${texts.join('\n\n')}`] : [];
}

/** The prompt of a new session: the system messages, then the last turns. */
export function promptFor(messages: ChatMessage[], maxTurns: number): string {
  const turns = turnsOf(messages);
  if (turns.length === 0) throw invalid('chat request', ['messages: must hold some text']);
  const dialog = turns.filter((turn) => !isSystem(turn)).slice(-maxTurns);
  const lines = dialog.map(({ role, text }) => `${role}: ${text}`);
  return [...systemSection(turns), ...(lines.length > 0 ? [`[DIALOG]\n${lines.join('\n')}`] : [])].join('\n\n');
}

/**
 * The prompt that continues a session: what the user said since the last answer. The system messages are repeated,
 * because a client may change them between calls.
 */
export function followUpFor(messages: ChatMessage[]): string {
  const newTurns = turnsOf(messages.slice(messages.findLastIndex(({ role }) => role === 'assistant') + 1));
  const texts = newTurns.filter(({ role }) => role === 'user').map(({ text }) => text);
  if (texts.length === 0) throw invalid('chat request', ['messages: must end with a message from the user']);
  const [system] = systemSection(turnsOf(messages));
  return `${system ? `${system}\n\n[USER]\n` : ''}${texts.join('\n\n')}`;
}

/** The start of what the user last said, as a task's name. */
export function nameFor(messages: ChatMessage[]): string {
  const text = turnsOf(messages).findLast(({ role }) => role === 'user')?.text ?? '';
  return shortName(text, 80) || 'Chat';
}
