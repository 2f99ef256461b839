import { Argument, InvalidArgumentError, Option, type Command } from 'commander';
import type { RegistryKind } from '../../contract/api/registry.js';
import type { DeleteOptions } from './commands/delete.js';
import type { GetOptions } from './commands/registry.js';
import { DELETABLE_NOUNS, ENTRY_NOUNS, findRegistryKind, toNoun } from './kinds.js';
import { clientCommand, wholeNumber, withPageOptions } from './options.js';
import type { JsonOption } from './output.js';

const version = wholeNumber(1, 1e9);

/** What is no registry entry has a command of its own. */
const LISTERS = new Map([
  ['task', 'tasks'],
  ['trigger', 'triggers'],
  ['schedule', 'triggers'],
  ['webhook', 'webhooks'],
  ['session', 'search'],
]);

function kindArgument(nouns: string[]): Argument {
  return new Argument('<kind>', 'singular or plural').choices(nouns).argParser((text) => {
    if (nouns.includes(toNoun(text))) return findRegistryKind(toNoun(text));
    const lister = LISTERS.get(toNoun(text));
    const hint = lister ? ` For ${toNoun(text)}s, see \`longhaul ${lister}\`.` : '';
    throw new InvalidArgumentError(`It must be one of ${nouns.join(', ')}.${hint}`);
  });
}

export function addRegistryCommands(program: Command): void {
  withPageOptions(
    clientCommand(program, 'get', 'list the entries of a registry, or print one')
      .addArgument(kindArgument(ENTRY_NOUNS))
      .argument('[name]', 'the entry to print')
      .addOption(new Option('--version <number>', 'print this version').argParser(version).conflicts('users'))
      .addOption(new Option('--versions', 'list its versions').conflicts('version'))
      .addOption(new Option('--users', 'list what uses it').conflicts('versions')),
  ).action(async (kind: RegistryKind, name: string | undefined, options: GetOptions) =>
    (await import('./commands/registry.js')).get(kind, name, options),
  );
  clientCommand(program, 'rollback', 'save an earlier version of a registry entry as its newest')
    .addArgument(kindArgument(ENTRY_NOUNS.filter((noun) => noun !== 'secret')))
    .argument('<name>')
    .argument('<version>', 'one that `get --versions` lists', version)
    .action(async (kind: RegistryKind, name: string, number: number, options: JsonOption) =>
      (await import('./commands/registry.js')).rollBack(kind, name, number, options),
    );
  clientCommand(program, 'delete', 'delete a task, a registry entry or another thing, after asking')
    .addArgument(
      // Any word passes, because a task's id may stand here alone.
      new Argument('<kind>', "or a task's id alone").choices(DELETABLE_NOUNS).argParser((text) => text),
    )
    .argument('[name]', 'its name or id')
    .option('--if-unused', 'refuse if anything uses the registry entry')
    .option('-y, --yes', 'do not ask first')
    .action(async (kind: string, name: string | undefined, options: DeleteOptions) =>
      (await import('./commands/delete.js')).remove(kind, name, options),
    );
}
