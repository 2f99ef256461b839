import { stripTerminalCodes } from '../../../lib/terminal-codes.js';

/** A line as a terminal would leave it: without colour codes, and with only the last state of a progress bar. */
export function asShown(line: string): string {
  const text = line.trimEnd();
  return stripTerminalCodes(text.slice(text.lastIndexOf('\r') + 1));
}

export function asShownText(text: string): string {
  return text.trimEnd().split('\n').map(asShown).join('\n');
}
