// Gemini CLI stores much of its own text as user messages. These functions find what the user typed.
import { isObject } from '../../../lib/text.js';
import { contentText, textOf } from './conversation.js';
import { elementText, withoutElements } from './elements.js';

const OWN_TAGS = new Set(['session_context', 'hook_context', 'state_snapshot', 'intent_summary', 'system_note']);

const OWN_TEXTS = [
  /^This is the Gemini CLI\. We are setting up the context for our chat\./,
  /^- \*\*Workspace Directories:\*\*\n/,
  /^Here is (a summary of changes in )?the user's editor context(, in JSON format| as a JSON object)\./,
  /^System: (Please continue\.$|Potential loop detected\.)/,
  /^\[System: You previously /,
  /^\[Continuing from previous AI thoughts\.\.\.\]$/,
  /^### \[System Note: /,
  /^Background execution update:\n<background_output>/,
  /^User has manually exited Plan Mode\. /,
];

/** What follows is the content of the files that the message names with `@`. */
const REFERENCED_FILES = /(^|\n)--- Content from referenced files ---/;
const STEERING = /^User (steering update|hints):\n<user_input>/;
const SHELL_COMMAND =
  /^I ran the following shell command:\n```sh\n([^]*?)\n```\n\nThis produced the following result:\n```\n([^]*)/;
const PLAN_FEEDBACK = /^Plan rejected\. User feedback: ([^]*)\n\nThe plan is stored at: /;

/** A `!` command and what it printed. */
export function shellCommandIn(content: unknown): { command: string; output: string } | undefined {
  const [, command, output = ''] = SHELL_COMMAND.exec(contentText(content)) ?? [];
  const unescape = (text: string): string => text.replace(/\\([\\`])/g, '$1');
  return command === undefined
    ? undefined
    : { command: unescape(command), output: unescape(output.replace(/\n```$/, '')) };
}

function typedPart(raw: string): string {
  if (STEERING.test(raw)) return elementText(raw, 'user_input')?.trim() ?? '';
  const text = withoutElements(raw, OWN_TAGS);
  return OWN_TEXTS.some((own) => own.test(text.trim())) ? '' : text;
}

/** The user's part of a user's message; empty if there is none. */
export function typedText(content: unknown): string {
  const texts: string[] = [];
  for (const part of [content].flat().map(contentText)) {
    const files = part.search(REFERENCED_FILES);
    texts.push(typedPart(files < 0 ? part : part.slice(0, files)));
    if (files >= 0) break;
  }
  return texts.filter(Boolean).join('\n');
}

/** What the user typed into a tool's dialog: answers to questions, or why a plan was rejected. */
export function typedInResult(tool: unknown, output: string): string {
  if (tool === 'exit_plan_mode') return PLAN_FEEDBACK.exec(output)?.[1] ?? '';
  if (tool !== 'ask_user') return '';
  try {
    const { answers } = JSON.parse(withoutElements(output, OWN_TAGS)) as { answers?: unknown };
    return isObject(answers) ? Object.values(answers).filter(textOf).join('\n') : '';
  } catch {
    // The dialog was dismissed.
    return '';
  }
}
