// What several commands' flags have in common.
import { InvalidArgumentError, type Command, type CommandOptions } from 'commander';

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
