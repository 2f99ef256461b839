import type { Command } from 'commander';
import type { DrainOptions, PauseOptions } from './commands/queue.js';
import { clientCommand, duration } from './options.js';
import type { JsonOption } from './output.js';

export function addQueueCommands(program: Command): void {
  const queue = program.command('queue').description('see, pause, drain and resume the queue');
  const command = (name: string, description: string, isDefault = false): Command =>
    clientCommand(queue, name, description, { isDefault });
  const pausingCommand = (name: string, description: string): Command =>
    command(name, description).option('--reason <text>', 'why; each waiting task shows it');

  command('status', 'show whether the queue is paused, and what runs and waits', true).action(
    async (options: JsonOption) => (await import('./commands/queue.js')).status(options),
  );
  pausingCommand('pause', 'accept tasks, but start none; running tasks go on').action(async (options: PauseOptions) =>
    (await import('./commands/queue.js')).pause(options),
  );
  pausingCommand('drain', 'pause, and wait until nothing runs; exits 0 only then')
    .option('--timeout <duration>', 'give up after this long, such as 10m (default: 0, never)', duration)
    .action(async (options: DrainOptions) => (await import('./commands/queue.js')).drain(options));
  command('resume', 'start the waiting tasks, by priority and then age').action(async (options: JsonOption) =>
    (await import('./commands/queue.js')).resume(options),
  );
}
