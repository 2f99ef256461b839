#!/usr/bin/env node
import module from 'node:module';
import { Command, InvalidArgumentError } from 'commander';
import { describeError } from '../../lib/errors.js';
import { packageVersion } from '../../platform/config/package-files.js';
import type { DevOptions } from './commands/dev.js';
import type { FilesOptions, ReplyOptions } from './commands/results.js';
import type { RunOptions } from './commands/run.js';
import type { ListOptions, LogsOptions } from './commands/tasks.js';
import { exit, printable, type JsonOption } from './output.js';
import { addSessionCommands } from './session-commands.js';
import { addTriggerCommands } from './trigger-commands.js';

function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

// From Node 22 on, this keeps the compiled form of the code that the commands load, for the next start.
(module as { enableCompileCache?: () => unknown }).enableCompileCache?.();

const port = wholeNumber(1, 65_535);
const program = new Command('longhaul')
  .description('Runs AI agent tasks as Temporal workflows, in Kubernetes pods or local processes.')
  .version(packageVersion());
const client = (name: string, description: string): Command =>
  program.command(name).description(description).option('--json', 'print JSON');

// Each command loads its own code, so that the quick ones never pay for the servers'.
program
  .command('dev')
  .description('run everything in one process: Temporal, the API and a worker')
  .option('--port <port>', "the API's port (default: 8420)", port)
  .option('--temporal-port <port>', "Temporal's port (default: 7233)", port)
  .option('--temporal-ui-port <port>', "the port of Temporal's web UI (default: 8233)", port)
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

const submitting = (name: string, description: string): Command =>
  client(name, description)
    .option('--file <path>', 'give the agent a file; repeat it for more', (path, paths: string[] | undefined) => [
      ...(paths ?? []),
      path,
    ])
    .option('--model <model>', "the agent's model")
    .option('--setup <command>', 'run this before the agent')
    .option('--verify <command>', 'run this after the agent; the task fails unless it passes')
    .option('--push-branch <branch>', 'push the work to this branch')
    .option('--auto-accept', "skip the agent's permission prompts")
    .option('--detach', "print the task's id and return at once");

submitting('run', 'run a task and show its progress; exits 0 only if it completes')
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
submitting('resume <id> <prompt>', "continue a session, named by its id or one of its tasks'").action(
  async (id: string, prompt: string, options: RunOptions) =>
    (await import('./commands/run.js')).resume(id, prompt, options),
);
client('reply <id> [text]', "answer an agent's question, or send it a message")
  .option('--allow', 'allow what it asks to do')
  .option('--deny', 'deny it; the text is the reason')
  .action(async (id: string, text: string | undefined, options: ReplyOptions) =>
    (await import('./commands/results.js')).reply(id, text, options),
  );
client('files <id>', "list or download a task's output files")
  .option('-o, --output <dir>', 'download them into this folder')
  .option('--force', 'replace files that are there')
  .action(async (id: string, options: FilesOptions) => (await import('./commands/results.js')).files(id, options));
program
  .command('patch <id>')
  .description("print a task's changes to its repository, for `git apply`")
  .action(async (id: string) => (await import('./commands/results.js')).patch(id));
client('apply', 'load agents, skills, configs and services from a file')
  .requiredOption('-f, --file <file>', "YAML or JSON, or a skill's folder or SKILL.md; '-' reads standard input")
  .action(async (options: JsonOption & { file: string }) => (await import('./commands/apply.js')).apply(options));
const keys = program.command('keys').description('manage API keys and the secret key');
const keyCommand = (name: string, description: string): Command =>
  keys.command(name).description(description).option('--json', 'print JSON');
keyCommand('create <name>', 'make an API key, and print it once')
  .option('--role <role>', 'admin, submit or read (default: submit)')
  .action(async (name: string, options: JsonOption & { role?: string }) =>
    (await import('./commands/keys.js')).create(name, options),
  );
keyCommand('list', 'list API keys').action(async (options: JsonOption) =>
  (await import('./commands/keys.js')).list(options),
);
keyCommand('revoke <name>', 'stop an API key from working').action(async (name: string, options: JsonOption) =>
  (await import('./commands/keys.js')).revoke(name, options),
);
keyCommand('reseal', 'seal all stored secrets under the current LONGHAUL_SECRET_KEY').action(
  async (options: JsonOption) => (await import('./commands/keys.js')).reseal(options),
);

client('tasks', 'list tasks, newest first')
  .option('--status <status>', "a status, or 'active'")
  .option('--agent <agent>', "only this agent's")
  .option('--limit <count>', 'how many (default: 50)', wholeNumber(1, 200))
  .option('--cursor <cursor>', 'where an earlier list stopped')
  .action(async (options: ListOptions) => (await import('./commands/tasks.js')).list(options));
client('status <id>', 'show one task').action(async (id: string, options: JsonOption) =>
  (await import('./commands/tasks.js')).status(id, options),
);
client('request <id>', "print a task's request as it was resolved, without secret values").action(
  async (id: string, options: JsonOption) => (await import('./commands/tasks.js')).request(id, options),
);
client('logs <id>', "print a task's log")
  .option('-f, --follow', 'keep printing until the task ends')
  .option('--attempt <number>', 'an earlier attempt (default: the latest)', wholeNumber(1, 1e6))
  .action(async (id: string, options: LogsOptions) => (await import('./commands/tasks.js')).logs(id, options));
client('cancel <id>', 'cancel a task').action(async (id: string, options: JsonOption) =>
  (await import('./commands/tasks.js')).cancel(id, options),
);
client('doctor', 'check each part, and name any that is down').action(async (options: JsonOption) =>
  (await import('./commands/doctor.js')).doctor(options),
);

addSessionCommands(program);
addTriggerCommands(program);

// A reader such as `head` may leave before the output ends.
process.stdout.on('error', () => process.exit(141));
try {
  await program.parseAsync();
} catch (error) {
  process.stderr.write(`longhaul: ${printable(describeError(error))}\n`);
  process.exitCode = 1;
}
await exit();
