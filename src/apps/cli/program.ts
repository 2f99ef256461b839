// Each command imports its code when it runs, so that a quick command never loads the servers' code.
import { Command } from 'commander';
import { packageVersion } from '../../platform/config/package-files.js';
import { addBackupCommands } from './backup-commands.js';
import type { CancelOptions } from './commands/cancel.js';
import type { DoctorOptions } from './commands/doctor.js';
import type { DevOptions } from './commands/dev.js';
import type { FilesOptions, ReplyOptions } from './commands/results.js';
import type { RunOptions } from './commands/run.js';
import type { ListOptions, LogsOptions } from './commands/tasks.js';
import type { TemporalUiProxyOptions } from './commands/temporal-ui-proxy.js';
import { addDefinitionCommands } from './definition-commands.js';
import { clientCommand, repeatable, wholeNumber } from './options.js';
import type { JsonOption } from './output.js';
import { addQueueCommands } from './queue-commands.js';
import { addSessionCommands } from './session-commands.js';
import { withFilterOptions } from './task-filter.js';
import { addTriggerCommands } from './trigger-commands.js';

function submittingCommand(program: Command, name: string, description: string): Command {
  return clientCommand(program, name, description)
    .option('--file <path>', 'give the agent a file; repeat it for more', repeatable)
    .option('--model <model>', "the agent's model")
    .option('--setup <command>', 'run this before the agent')
    .option('--verify <command>', 'run this after the agent; the task fails unless it passes')
    .option('--push-branch <branch>', 'push the work to this branch')
    .option('--auto-accept', "skip the agent's permission prompts")
    .option('--detach', "print the task's id and return at once");
}

function addServerCommands(program: Command): void {
  const port = wholeNumber(1, 65_535);
  program
    .command('dev')
    .description('run everything in one process: Temporal, the API and a worker')
    .option('--port <port>', "the API's port (default: 8420)", port)
    .option('--temporal-port <port>', "Temporal's port (default: 7233)", port)
    .option('--temporal-ui-port <port>', "the port of Temporal's web UI (default: 8233)", port)
    .option('--temporal-ui-writes', "let Temporal's web UI start, cancel, terminate and reset workflows")
    .option('--data-dir <dir>', 'where state is kept (default: ~/.longhaul)')
    .option('--watch-history', 'index your own Claude Code and Gemini history, every two minutes')
    .option('--example', 'run an example task once ready')
    .action(async (options: DevOptions) => (await import('./commands/dev.js')).dev(options));
  program
    .command('api')
    .description('run the HTTP API')
    .action(async () => (await import('../api/main.js')).runApi());
  program
    .command('worker')
    .description('run the Temporal worker')
    .action(async () => (await import('../worker/main.js')).runWorker());
  program
    .command('temporal-ui-proxy')
    .description('serve the web UI of a Temporal dev server without its write actions')
    .requiredOption('--upstream-port <port>', 'the port on 127.0.0.1 at which that UI listens', port)
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--port <port>', 'the port to listen on', port, 8233)
    .action(async (options: TemporalUiProxyOptions) =>
      (await import('./commands/temporal-ui-proxy.js')).temporalUiProxy(options),
    );
}

function addRunCommands(program: Command): void {
  submittingCommand(program, 'run', 'run a task and show its progress; exits 0 only if it completes')
    .argument('[instructions]', "what the agent is to do; '-' reads standard input")
    .option('--agent <agent>', 'a registered agent (default without -f: shell)')
    .option('-f, --task-file <file>', "a task request in YAML or JSON; '-' reads standard input")
    .option('--repo <url or path>', 'a git repository to work on')
    .option('--branch <branch>', "the branch to start from (default: the repository's own)")
    .option('--force', 'run although an equal task would be shown instead')
    .allowExcessArguments()
    .action(async (instructions: string | undefined, options: RunOptions, { args }: Command) => {
      if (args.length > 1) throw new Error('The instructions are one argument; put quotes around them.');
      await (await import('./commands/run.js')).run(instructions, options);
    });
  submittingCommand(program, 'resume <id> <prompt>', "continue a session, named by its id or one of its tasks'").action(
    async (id: string, prompt: string, options: RunOptions) =>
      (await import('./commands/run.js')).resume(id, prompt, options),
  );
  clientCommand(program, 'reply <id> [text]', "answer an agent's question, or send it a message")
    .option('--allow', 'allow what it asks to do')
    .option('--deny', 'deny it; the text is the reason')
    .action(async (id: string, text: string | undefined, options: ReplyOptions) =>
      (await import('./commands/results.js')).reply(id, text, options),
    );
  clientCommand(program, 'files <id>', "list or download a task's output files")
    .option('-o, --output <dir>', 'download them into this folder')
    .option('--force', 'replace files that are there')
    .action(async (id: string, options: FilesOptions) => (await import('./commands/results.js')).files(id, options));
  program
    .command('patch <id>')
    .description("print a task's changes to its repository, for `git apply`")
    .action(async (id: string) => (await import('./commands/results.js')).patch(id));
}

function addAdminCommands(program: Command): void {
  const keys = program.command('keys').description('manage API keys and the secret key');
  clientCommand(keys, 'create <name>', 'make an API key, and print it once')
    .option('--role <role>', 'admin, submit or read (default: submit)')
    .action(async (name: string, options: JsonOption & { role?: string }) =>
      (await import('./commands/keys.js')).create(name, options),
    );
  clientCommand(keys, 'list', 'list API keys').action(async (options: JsonOption) =>
    (await import('./commands/keys.js')).list(options),
  );
  clientCommand(keys, 'revoke <name>', 'stop an API key from working').action(
    async (name: string, options: JsonOption) => (await import('./commands/keys.js')).revoke(name, options),
  );
  clientCommand(keys, 'reseal', 'seal all stored secrets under the current LONGHAUL_SECRET_KEY').action(
    async (options: JsonOption) => (await import('./commands/keys.js')).reseal(options),
  );
}

function addInspectionCommands(program: Command): void {
  withFilterOptions(clientCommand(program, 'tasks', 'list tasks, newest first'))
    .option('--limit <count>', 'how many (default: 50)', wholeNumber(1, 200))
    .option('--cursor <cursor>', 'where an earlier list stopped')
    .action(async (options: ListOptions) => (await import('./commands/tasks.js')).list(options));
  clientCommand(program, 'status <id>', 'show one task, by its id or its workflow id').action(
    async (id: string, options: JsonOption) => (await import('./commands/tasks.js')).status(id, options),
  );
  clientCommand(program, 'request <id>', "print a task's request as it was resolved, without secret values").action(
    async (id: string, options: JsonOption) => (await import('./commands/tasks.js')).request(id, options),
  );
  clientCommand(program, 'timings <id>', "show where a task's time went, phase by phase").action(
    async (id: string, options: JsonOption) => (await import('./commands/tasks.js')).timings(id, options),
  );
  clientCommand(program, 'logs <id>', "print a task's log")
    .option('-f, --follow', 'keep printing until the task ends')
    .option('--attempt <number>', 'an earlier attempt (default: the latest)', wholeNumber(1, 1e6))
    .action(async (id: string, options: LogsOptions) => (await import('./commands/tasks.js')).logs(id, options));
  withFilterOptions(clientCommand(program, 'cancel [id]', 'cancel a task, or the active tasks that match filters'))
    .option('--all', 'every active task, if there is no filter')
    .option('--dry-run', 'only show what matches')
    .option('-y, --yes', 'do not ask first')
    .action(async (id: string | undefined, options: CancelOptions) =>
      (await import('./commands/cancel.js')).cancel(id, options),
    );
  clientCommand(program, 'doctor', 'try each dependency as Longhaul uses it, and name the cure for any that fails')
    .option('--quick', 'only check that each part is up')
    .action(async (options: DoctorOptions) => (await import('./commands/doctor.js')).doctor(options));
}

/** The `longhaul` command with all its subcommands. Nothing runs until it parses arguments. */
export function createProgram(): Command {
  const program = new Command('longhaul')
    .description('Runs AI agent tasks as Temporal workflows, in Kubernetes pods or local processes.')
    .version(packageVersion())
    // The caller prints errors, as text or as JSON.
    .configureOutput({ outputError: () => undefined })
    .exitOverride();
  addServerCommands(program);
  addBackupCommands(program);
  addRunCommands(program);
  addDefinitionCommands(program);
  addAdminCommands(program);
  addInspectionCommands(program);
  addQueueCommands(program);
  addSessionCommands(program);
  addTriggerCommands(program);
  return program;
}
