#!/usr/bin/env node
import module from 'node:module';
import { CommanderError, type Command } from 'commander';
import { exit } from './output.js';
import { createProgram } from './program.js';

// From Node 22 on, this caches the compiled code of the commands for the next start.
(module as { enableCompileCache?: () => unknown }).enableCompileCache?.();

// A reader such as `head` may leave before the output ends.
process.stdout.on('error', () => process.exit(141));

let running: Command | undefined;
try {
  await createProgram()
    .hook('preAction', (_program, command) => void (running = command))
    .parseAsync();
} catch (error) {
  const showedHelp = error instanceof CommanderError && error.exitCode === 0;
  if (!showedHelp) (await import('./failure.js')).reportFailure(error, running);
}
await exit();
