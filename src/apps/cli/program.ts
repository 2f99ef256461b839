// Each command imports its code when it runs, so that a quick command never loads the servers' code.
import { Command, Help } from 'commander';
import { packageVersion } from '../../platform/config/package-files.js';
import { addBackupCommands } from './backup-commands.js';
import type { DoctorOptions } from './commands/doctor.js';
import type { DevOptions } from './commands/dev.js';
import type { TemporalUiProxyOptions } from './commands/temporal-ui-proxy.js';
import { addCompletionCommands } from './completion-commands.js';
import { addDefinitionCommands } from './definition-commands.js';
import { clientCommand, wholeNumber } from './options.js';
import type { JsonOption } from './output.js';
import { addQueueCommands } from './queue-commands.js';
import { addRegistryCommands } from './registry-commands.js';
import { addRunCommands } from './run-commands.js';
import { addSessionCommands } from './session-commands.js';
import { addTaskCommands } from './task-commands.js';
import { addTriggerCommands } from './trigger-commands.js';
import { addWebhookCommands } from './webhook-commands.js';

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
  clientCommand(program, 'doctor', 'try each dependency as Longhaul uses it, and name the cure for any that fails')
    .option('--quick', 'only check that each part is up')
    .action(async (options: DoctorOptions) => (await import('./commands/doctor.js')).doctor(options));
}

/** The `longhaul` command with all its subcommands. Nothing runs until it parses arguments. */
export function createProgram(): Command {
  const program = new Command('longhaul')
    .description('Runs AI agent tasks as Temporal workflows, in Kubernetes pods or local processes.')
    .version(packageVersion())
    // Without `[options]`, the list of commands leaves room for their descriptions in 80 columns.
    .configureHelp({ subcommandTerm: (command) => new Help().subcommandTerm(command).replace(' [options]', '') })
    // The caller prints errors, as text or as JSON.
    .configureOutput({ outputError: () => undefined })
    .exitOverride();
  addServerCommands(program);
  addBackupCommands(program);
  addRunCommands(program);
  addTaskCommands(program);
  addDefinitionCommands(program);
  addRegistryCommands(program);
  addQueueCommands(program);
  addSessionCommands(program);
  addTriggerCommands(program);
  addWebhookCommands(program);
  addAdminCommands(program);
  addCompletionCommands(program);
  // This leaves `--version` to `get`. It comes last, so that no subcommand inherits it.
  return program.enablePositionalOptions();
}
