import type { Command } from 'commander';
import type { ApplyOptions } from './commands/apply.js';
import type { ExportOptions } from './commands/export.js';
import { clientCommand, repeatable } from './options.js';

export function addDefinitionCommands(program: Command): void {
  clientCommand(program, 'apply', 'store registry entries, triggers and webhooks from files, all or none')
    .requiredOption(
      '-f, --file <file>',
      "YAML or JSON, a skill, or a folder of those; '-' reads standard input; repeat it for more",
      repeatable,
    )
    .option('--dry-run', 'only show what would change')
    .option('--set <name>', 'record the definitions as this set, for --prune')
    .option('--prune', 'delete what the set had and the files no longer have')
    .option('-y, --yes', 'prune without asking, even what is in use')
    .action(async (options: ApplyOptions) => (await import('./commands/apply.js')).apply(options));
  clientCommand(program, 'export', 'write what apply reads, without the values of secrets')
    .option('-o, --output <dir>', 'write files into this folder (default: standard output)')
    .option('--set <name>', 'only the definitions of this set')
    .option('--force', "replace the folder's earlier export")
    .action(async (options: ExportOptions) => (await import('./commands/export.js')).exportDefinitions(options));
}
