import { createInterface } from 'node:readline';
import { CliError } from './cli-error.js';
import { oneLine } from './output.js';

export interface YesOption {
  yes?: boolean;
}

/** Anything but a yes is a no, and so is the end of the input. */
async function confirm(question: string): Promise<boolean> {
  process.stderr.write(`${oneLine(question)} [y/N] `);
  for await (const line of createInterface({ input: process.stdin, terminal: false }))
    return /^y(es)?$/i.test(line.trim());
  return false;
}

export function willAsk({ yes }: YesOption): boolean {
  return !yes && process.stdin.isTTY === true;
}

/**
 * Returns only after `--yes` or a yes on the terminal. `otherwise` is a sentence such as "Nothing was deleted.", and
 * `details` tell a script what was at stake.
 */
export async function requireConsent(
  question: string,
  options: YesOption,
  otherwise: string,
  details?: object,
): Promise<void> {
  if (options.yes) return;
  if (!willAsk(options))
    throw new CliError('not_confirmed', `${otherwise} Without a terminal to ask on, add --yes.`, details);
  if (!(await confirm(question))) throw new CliError('not_confirmed', otherwise, details);
}
