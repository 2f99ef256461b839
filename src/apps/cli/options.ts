// What several commands' flags have in common.
import { InvalidArgumentError, type Command, type CommandOptions } from 'commander';
import { parseDuration } from '../../lib/quantities.js';

export function clientCommand(parent: Command, name: string, description: string, options?: CommandOptions): Command {
  const command = parent.command(name, options).description(description).option('--json', 'print JSON');
  return options?.isDefault ? refusingOtherCommands(command, parent) : command;
}

/** A mistyped command reaches the default one as an argument, which commander would call one too many. */
function refusingOtherCommands(command: Command, parent: Command): Command {
  return command.allowExcessArguments().hook('preAction', ({ args: [word] }) => {
    const names = parent.commands.map((other) => other.name()).join(', ');
    if (word !== undefined) command.error(`error: unknown command '${word}'. It must be one of ${names}.`);
  });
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
