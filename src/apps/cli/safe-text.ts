// Names, errors and output come from users and agents. Printed as they are, they could drive the terminal.
/* oxlint-disable no-control-regex -- Terminal codes are made of control characters. */
import { stripTerminalCodes } from '../../lib/terminal-codes.js';

/** Control characters except line feeds and tabs, and the characters that reorder or break a line. */
const CONTROL = /[^\P{Cc}\n\t]|[\p{Bidi_Control}\u2028\u2029]/gu;
const COLOUR_OR_RETURN = /(\x1b\[[\d;:]{0,64}m|\r)/;
const UNFINISHED_CODE = /\x1b(?:\[[0-?]{0,64})?$/;
const RESET_COLOURS = '\x1b[0m';

/** Text for reading: without colours and other terminal codes, with Unix line endings, and with no control left. */
export function printable(text: string): string {
  return stripTerminalCodes(text).replace(/\r\n?/g, '\n').replace(CONTROL, '\uFFFD');
}

/**
 * Text for checking, such as a command to allow, of which nothing may be hidden. Each control becomes an escape such as
 * `\u001b`, so JSON keeps its meaning.
 */
export function revealed(text: string): string {
  return text.replace(CONTROL, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Like `printable` for a program's output as it arrives, but keeps its colours and its progress bars. */
export async function* printableOutput(output: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let held = '';
  let hasColours = false;
  try {
    for await (const bytes of output) {
      const text = held + decoder.decode(bytes, { stream: true });
      held = UNFINISHED_CODE.exec(text)?.[0] ?? '';
      const parts = text.slice(0, text.length - held.length).split(COLOUR_OR_RETURN);
      const safe = parts.map((part, index) => (index % 2 === 0 ? printable(part) : part)).join('');
      hasColours ||= safe.includes('\x1b');
      if (safe) yield safe;
    }
  } finally {
    const rest = printable(held + decoder.decode()) + (hasColours ? RESET_COLOURS : '');
    if (rest) yield rest;
  }
}
