#!/usr/bin/env node
import module from 'node:module';
import { describeError } from '../../lib/errors.js';
import { exit, printNotice } from './output.js';
import { createProgram } from './program.js';

// From Node 22 on, this caches the compiled code of the commands for the next start.
(module as { enableCompileCache?: () => unknown }).enableCompileCache?.();

// A reader such as `head` may leave before the output ends.
process.stdout.on('error', () => process.exit(141));
try {
  await createProgram().parseAsync();
} catch (error) {
  printNotice(`longhaul: ${describeError(error)}`);
  process.exitCode = 1;
}
await exit();
