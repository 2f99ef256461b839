import type { Command } from 'commander';
import { createProgram } from '../../src/apps/cli/program.js';
import { code, escapeText, section, table } from './markdown.js';

interface NamedCommand {
  /** With its parents' names, such as `longhaul keys create`. */
  name: string;
  command: Command;
}

function leafCommands(command: Command, name: string): NamedCommand[] {
  if (command.commands.length === 0) return [{ name, command }];
  const visible = command
    .createHelp()
    .visibleCommands(command)
    .filter((child) => child.name() !== 'help');
  return visible.flatMap((child) => leafCommands(child, `${name} ${child.name()}`));
}

function summaryRow({ name, command }: NamedCommand): string[] {
  const usage = `${name} ${command.usage().replace('[options]', '').trim()}`.trim();
  return [code(usage), escapeText(command.description())];
}

function flagSection({ name, command }: NamedCommand): string[] {
  const help = command.createHelp();
  const args = command.registeredArguments.filter(({ description }) => description);
  // The page's introduction covers --json, which nearly every command has.
  const options = command.options.filter(({ long, hidden }) => long !== '--json' && !hidden);
  const rows = [
    ...args.map((argument) => [code(argument.name()), escapeText(help.argumentDescription(argument))]),
    ...options.map((option) => [code(option.flags), escapeText(option.description)]),
  ];
  return rows.length === 0 ? [] : [section(code(name), table(['Argument', 'Meaning'], rows))];
}

export function commandTables(): string {
  const program = createProgram();
  const commands = leafCommands(program, program.name());
  return [table(['Command', 'Does'], commands.map(summaryRow)), ...commands.flatMap(flagSection)].join('\n\n');
}
