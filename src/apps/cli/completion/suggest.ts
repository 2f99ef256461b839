// Reads the commander program to say what may follow the words typed so far.
import type { Argument, Command, Option } from 'commander';
import { oneLine, print } from '../output.js';
import { storedValues, type Suggestion } from './stored-values.js';

const FILE_PLACEHOLDER = /\b(file|path|dir)s?\b/;
/** The scripts insert a value unquoted, so no other is offered. */
const PLAIN_WORD = /^[\w.=-]+$/;

interface Position {
  command: Command;
  args: string[];
  /** The flag whose value comes next. */
  option?: Option;
}

/** Bash splits `--tag=a` into three words. */
function joinAtEquals(words: string[]): string[] {
  const joined: string[] = [];
  for (const [index, word] of words.entries())
    joined.push(word === '=' || words[index - 1] === '=' ? (joined.pop() ?? '') + word : word);
  return joined;
}

function flagNamed(command: Command, word: string): Option | undefined {
  return command.options.find(({ long, short }) => word === long || word === short);
}

function locate(program: Command, words: string[]): Position {
  let position: Position = { command: program, args: [] };
  for (const word of words) {
    const { command, args, option } = position;
    const flag = flagNamed(command, word);
    const subcommand = command.commands.find((child) => child.name() === word);
    if (option) position = { command, args };
    else if (/^-./.test(word)) position = { command, args, option: flag?.required ? flag : undefined };
    else position = subcommand ? { command: subcommand, args: [] } : { command, args: [...args, word] };
  }
  return position;
}

/** What a flag or an argument takes is told by its choices, or else by its placeholder, such as `<task>`. */
async function valuesOf(slot: Option | Argument, args: string[], typed: string): Promise<Suggestion[] | 'files'> {
  const placeholder = 'flags' in slot ? (/[<[]([^<[\]>]*)/.exec(slot.flags)?.[1] ?? '') : slot.name();
  if (slot.argChoices) return slot.argChoices.map((value) => ({ value }));
  return FILE_PLACEHOLDER.test(placeholder) ? 'files' : storedValues(placeholder, args, typed);
}

async function suggest({ command, args, option }: Position, typed: string): Promise<Suggestion[] | 'files'> {
  const help = command.createHelp();
  if (option) return valuesOf(option, args, typed);
  if (typed.startsWith('-'))
    return help.visibleOptions(command).flatMap(({ long, description }) => (long ? { value: long, description } : []));
  if (command.commands.length > 0)
    return help.visibleCommands(command).map((child) => ({ value: child.name(), description: child.description() }));
  const argument = command.registeredArguments.find(({ variadic }, index) => variadic || index === args.length);
  return argument ? valuesOf(argument, args, typed) : [];
}

/** The last of the words is the one being typed, and may be empty. */
export async function printSuggestions(program: Command, shell: string, given: string[]): Promise<void> {
  const words = shell === 'bash' ? joinAtEquals(given) : given;
  const last = words.at(-1) ?? '';
  const flag = /^(--[\w-]+)=/.exec(last);
  const typed = last.slice(flag?.[0].length);
  const position = locate(program, [...words.slice(0, -1), ...(flag?.slice(1) ?? [])]);
  const suggestions = await suggest(position, typed);
  if (suggestions === 'files') return print(':files');
  const start = shell === 'bash' ? '' : (flag?.[0] ?? '');
  for (const { value, description = '' } of suggestions)
    if (value.startsWith(typed) && PLAIN_WORD.test(value)) print(`${start}${value}\t${oneLine(description)}`);
}
