import type { Command } from 'commander';
import type { JsonOption } from './output.js';

export function addDefinitionCommands(program: Command): void {
  program
    .command('apply')
    .description('load agents, skills, configs and services from a file')
    .option('--json', 'print JSON')
    .requiredOption('-f, --file <file>', "YAML or JSON, or a skill's folder or SKILL.md; '-' reads standard input")
    .action(async (options: JsonOption & { file: string }) => (await import('./commands/apply.js')).apply(options));
}
