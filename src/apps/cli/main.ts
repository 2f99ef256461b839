#!/usr/bin/env node
import module from 'node:module';
import { CommanderError } from 'commander';
import { exit, type JsonOption } from './output.js';
import { createProgram } from './program.js';

// From Node 22 on, this caches the compiled code of the commands for the next start.
(module as { enableCompileCache?: () => unknown }).enableCompileCache?.();

// A reader such as `head` may leave before the output ends.
process.stdout.on('error', () => process.exit(141));

// Arguments that do not parse give no options, yet their error must be JSON too.
let options: JsonOption = { json: process.argv.find((word) => word === '--json' || word === '--') === '--json' };
try {
  await createProgram()
    .hook('preAction', (_program, command) => void (options = command.opts()))
    .parseAsync();
} catch (error) {
  const showedHelp = error instanceof CommanderError && error.exitCode === 0;
  if (!showedHelp) (await import('./failure.js')).reportFailure(error, options);
}
await exit();
