import { parseArgs } from 'node:util';
import { parseDuration } from '../../lib/quantities.js';

export const WAKE_USAGE = 'wake --in 30m|--until COMMAND --every 30s|--webhook "prompt"';

const DEFAULT_EVERY = '30s';

function seconds(flag: string, duration: string): number {
  const milliseconds = parseDuration(/^\d+$/.test(duration) ? `${duration}s` : duration) ?? 0;
  if (milliseconds < 1000) throw new Error(`${flag} must be a duration of at least a second, such as 30s, 5m or 2h`);
  return Math.round(milliseconds / 1000);
}

/** The fields of the trigger that a call of `wake` asks for. */
export function parseWake(args: string[]): {
  prompt: string;
  seconds?: number;
  command?: string;
  poll_interval?: number;
} {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      in: { type: 'string' },
      until: { type: 'string' },
      every: { type: 'string' },
      webhook: { type: 'boolean' },
    },
  });
  const prompt = positionals.join(' ');
  const modes = [values.in, values.until, values.webhook].filter((value) => value !== undefined);
  if (modes.length !== 1 || !prompt.trim() || (values.every && !values.until)) throw new Error(`usage: ${WAKE_USAGE}`);
  if (values.in !== undefined) return { prompt, seconds: seconds('--in', values.in) };
  if (values.until === undefined) return { prompt };
  return { prompt, command: values.until, poll_interval: seconds('--every', values.every ?? DEFAULT_EVERY) };
}
