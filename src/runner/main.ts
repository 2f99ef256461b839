#!/usr/bin/env node
import { describeError } from '../contract/errors.js';
import { takeEnvironment } from './environment.js';
import { runAttempt } from './run-attempt.js';

// Without a handler this signal opens Node's debugger, and the token with it.
process.on('SIGUSR1', () => undefined);
// The log must keep going to the API when nobody reads the container's output.
process.stdout.on('error', () => undefined);

let exitCode = 1;
try {
  exitCode = await runAttempt(takeEnvironment());
} catch (error) {
  process.stdout.write(`[longhaul] ${describeError(error)}\n`);
}
process.stdout.write('', () => process.exit(exitCode));
