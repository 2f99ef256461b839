/* oxlint-disable no-control-regex -- Terminal codes are made of control characters. */

/** A title or link, a control sequence such as a colour, or a short escape. */
const TERMINAL_CODE = /\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)|(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b[ -/]*[0-~]/g;

/** Node's `stripVTControlCharacters` takes quadratic time on a long code that never ends. */
export function stripTerminalCodes(text: string): string {
  return text.replace(TERMINAL_CODE, '');
}
