import type { Command } from 'commander';
import type { SearchOptions } from './commands/search.js';
import { clientCommand, repeatable, withPageOptions, type PageOptions } from './options.js';
import type { JsonOption } from './output.js';

function addSearchCommand(program: Command): void {
  withPageOptions(clientCommand(program, 'search', 'search sessions; without words, list the most recent'))
    .argument('[words...]', `a phrase needs quotes that the shell keeps: '"not found"'`)
    .option('--mode <mode>', 'all, phrase or any (default: all)')
    .option('--agent <agent>', "only this agent's")
    .option('--tag <tag>', 'only with this tag, which may hold a comma; repeat it for more', repeatable)
    .option('--tags <tags>', 'only with these tags, separated by commas')
    .option('--tag-mode <mode>', 'and, or (default: and)')
    .option('--from <date>', 'active on or after this date or time')
    .option('--to <date>', 'active on or before this date or time')
    .option('--min-duration <seconds>', 'at least this long')
    .option('--max-duration <seconds>', 'at most this long')
    .action(async (words: string[], options: SearchOptions) =>
      (await import('./commands/search.js')).search(words, options),
    );
}

function addSessionGroup(program: Command): void {
  const sessions = program.command('sessions').description('read and tag sessions; `longhaul search` lists them');
  clientCommand(sessions, 'show <session>', 'show a session and its summary').action(
    async (id: string, options: JsonOption) => (await import('./commands/sessions.js')).show(id, options),
  );
  withPageOptions(clientCommand(sessions, 'transcript <session>', "print a session's conversation"), 100).action(
    async (id: string, options: JsonOption & PageOptions) =>
      (await import('./commands/sessions.js')).transcript(id, options),
  );
  clientCommand(sessions, 'summarize <session>', 'have a new summary written').action(
    async (id: string, options: JsonOption) => (await import('./commands/sessions.js')).summarize(id, options),
  );
  clientCommand(sessions, 'tag <session> <tags...>', 'add tags to a session').action(
    async (id: string, tags: string[], options: JsonOption) =>
      (await import('./commands/sessions.js')).changeTags('PUT', id, tags, options),
  );
  clientCommand(sessions, 'untag <session> <tags...>', 'remove tags from a session').action(
    async (id: string, tags: string[], options: JsonOption) =>
      (await import('./commands/sessions.js')).changeTags('DELETE', id, tags, options),
  );
  clientCommand(sessions, 'tags', "list the sessions' tags, most used first").action(async (options: JsonOption) =>
    (await import('./commands/sessions.js')).listTags(options),
  );
}

export function addSessionCommands(program: Command): void {
  addSearchCommand(program);
  addSessionGroup(program);
  clientCommand(
    program,
    'import',
    'make your Claude Code and Gemini CLI conversations searchable and resumable, without their files',
  )
    .argument('[paths...]', 'history files or folders (default: ~/.claude/projects and ~/.gemini/tmp)')
    .action(async (paths: string[], options: JsonOption) =>
      (await import('./commands/import.js')).importHistory(paths, options),
    );
}
