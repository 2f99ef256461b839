import type { Command } from 'commander';
import type { CancelOptions } from './commands/cancel.js';
import type { EventsOptions } from './commands/events.js';
import type { FilesOptions, LogsOptions } from './commands/results.js';
import type { ListOptions } from './commands/tasks.js';
import { clientCommand, wholeNumber, withPageOptions } from './options.js';
import type { JsonOption } from './output.js';
import { withFilterOptions } from './task-filter.js';

function addResultCommands(program: Command): void {
  clientCommand(program, 'logs <task>', "print a task's log")
    .option('-f, --follow', 'keep printing until the task ends')
    .option('-t, --timestamps', 'start each line with the time at which it arrived')
    .option('--attempt <number>', 'an earlier attempt (default: the latest)', wholeNumber(1, 1e6))
    .action(async (id: string, options: LogsOptions) => (await import('./commands/results.js')).logs(id, options));
  clientCommand(program, 'events <task>', "print a task's messages, tool calls and questions")
    .option('-f, --follow', 'keep printing until the task ends')
    .action(async (id: string, options: EventsOptions) => (await import('./commands/events.js')).events(id, options));
  clientCommand(program, 'files <task>', "list or download a task's output files")
    .option('-o, --output <dir>', 'download them into this folder')
    .option('--force', 'replace files that are there')
    .action(async (id: string, options: FilesOptions) => (await import('./commands/results.js')).files(id, options));
  program
    .command('patch <task>')
    .description("print a task's changes to its repository, for `git apply`")
    .action(async (id: string) => (await import('./commands/results.js')).patch(id));
}

export function addTaskCommands(program: Command): void {
  withPageOptions(withFilterOptions(clientCommand(program, 'tasks', 'list tasks, newest first'))).action(
    async (options: ListOptions) => (await import('./commands/tasks.js')).list(options),
  );
  clientCommand(program, 'status <task>', 'show one task, by its id or its workflow id').action(
    async (id: string, options: JsonOption) => (await import('./commands/tasks.js')).status(id, options),
  );
  clientCommand(program, 'request <task>', "print a task's request as it was resolved, without secret values").action(
    async (id: string, options: JsonOption) => (await import('./commands/tasks.js')).request(id, options),
  );
  clientCommand(program, 'timings <task>', "show where a task's time went, phase by phase").action(
    async (id: string, options: JsonOption) => (await import('./commands/tasks.js')).timings(id, options),
  );
  addResultCommands(program);
  withFilterOptions(clientCommand(program, 'cancel [task]', 'cancel a task, or the active tasks that match filters'))
    .option('--all', 'every active task, if there is no filter')
    .option('--dry-run', 'only show what matches')
    .option('-y, --yes', 'do not ask first')
    .action(async (id: string | undefined, options: CancelOptions) =>
      (await import('./commands/cancel.js')).cancel(id, options),
    );
}
