import { Argument, type Command } from 'commander';
import { SCRIPTS } from './completion/scripts.js';

export function addCompletionCommands(program: Command): void {
  program
    .command('completion')
    .description('print a script that makes the Tab key complete commands, flags, ids and names')
    .addArgument(new Argument('<shell>', 'the shell that is to read it').choices(Object.keys(SCRIPTS)))
    .action((shell: keyof typeof SCRIPTS) => void process.stdout.write(SCRIPTS[shell]));
  // Frozen: installed scripts call this.
  program
    .command('__complete <shell> [words...]', { hidden: true })
    .description('print what may complete the last word')
    .action(async (shell: string, words: string[]) =>
      (await import('./completion/suggest.js')).printSuggestions(program, shell, words),
    );
}
