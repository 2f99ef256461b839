// What several commands' flags have in common.
import { InvalidArgumentError, type Command, type CommandOptions } from 'commander';
import { parseDuration } from '../../lib/quantities.js';

export function clientCommand(parent: Command, name: string, description: string, options?: CommandOptions): Command {
  return parent.command(name, options).description(description).option('--json', 'print JSON');
}

export function repeatable(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}

/** Seconds for `90s`, `4.1m` or `1h30m`. A bare number is seconds. */
export function duration(text: string): number {
  const milliseconds = parseDuration(/^\d+(\.\d+)?$/.test(text) ? `${text}s` : text);
  if (milliseconds === undefined) throw new InvalidArgumentError('It must be a duration, such as 90s, 10m or 2h.');
  return milliseconds / 1000;
}

/** For the API's limits, which are whole seconds. */
export function timeLimit(text: string): number {
  const seconds = duration(text);
  if (seconds < 1) throw new InvalidArgumentError('It must be at least 1s.');
  return Math.round(seconds);
}

export function withPageOptions(command: Command, defaultLimit = 50): Command {
  return command
    .option('--limit <count>', `how many (default: ${defaultLimit})`, wholeNumber(1, 200))
    .option('--cursor <cursor>', 'where an earlier list stopped');
}

export interface PageOptions {
  limit?: number;
  cursor?: string;
}
