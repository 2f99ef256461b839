import type { Command } from 'commander';
import type { SearchOptions } from './commands/search.js';
import type { JsonOption } from './output.js';

export function addSessionCommands(program: Command): void {
  program
    .command('search')
    .description('search sessions; without words, list the most recent')
    .argument('[words...]', `a phrase needs quotes that the shell keeps: '"not found"'`)
    .option('--mode <mode>', 'all, phrase or any (default: all)')
    .option('--agent <agent>', "only this agent's")
    .option('--tags <tags>', 'only with these tags, separated by commas')
    .option('--tag-mode <mode>', 'and, or (default: and)')
    .option('--from <date>', 'active on or after this date or time')
    .option('--to <date>', 'active on or before this date or time')
    .option('--min-duration <seconds>', 'at least this long')
    .option('--max-duration <seconds>', 'at most this long')
    .option('--limit <count>', 'how many (default: 50)')
    .option('--cursor <cursor>', 'where an earlier list stopped')
    .option('--json', 'print JSON')
    .action(async (words: string[], options: SearchOptions) =>
      (await import('./commands/search.js')).search(words, options),
    );
  program
    .command('import')
    .description('make your Claude Code and Gemini CLI history searchable and resumable')
    .argument('[paths...]', 'history files or folders (default: ~/.claude/projects and ~/.gemini/tmp)')
    .option('--json', 'print JSON')
    .action(async (paths: string[], options: JsonOption) =>
      (await import('./commands/import.js')).importHistory(paths, options),
    );
}
