#!/usr/bin/env node
import { PREFIX_PROBE_FLAG, splitCarried } from '../contract/runner/agent-variables.js';
import { describeError } from '../lib/errors.js';
import { takeEnvironment } from './environment.js';
import { callRunner } from './helpers/mailbox.js';
import { bridgeSse, SSE_BRIDGE_FLAG } from './mcp/sse-bridge.js';
import { runAttempt } from './run-attempt.js';
import { trustAuthoritiesIn } from './trust.js';
import { awaitTaskIfWarm } from './warm.js';

// Without a handler this signal opens Node's debugger, and the token with it.
process.on('SIGUSR1', () => undefined);
// The log must keep going to the API when nobody reads the container's output.
process.stdout.on('error', () => undefined);

/** An agent's helper command is this same program, handing its arguments to the runner. */
async function runHelper([mailbox = '', command = '', ...args]: string[]): Promise<number> {
  const { code, stdout, stderr } = await callRunner(mailbox, { command, args, cwd: process.cwd(), pid: process.pid });
  if (stdout) process.stdout.write(`${stdout}\n`);
  if (stderr) await new Promise((resolve) => process.stderr.write(`${stderr}\n`, resolve));
  return code;
}

async function runTask(): Promise<number> {
  trustAuthoritiesIn(splitCarried(process.env).carried.NODE_EXTRA_CA_CERTS);
  return runAttempt(takeEnvironment(await awaitTaskIfWarm()));
}

async function main([mode, ...args]: string[]): Promise<number> {
  if (mode === PREFIX_PROBE_FLAG) return 0;
  if (mode === SSE_BRIDGE_FLAG) return bridgeSse();
  return mode === '--helper' ? runHelper(args) : runTask();
}

void main(process.argv.slice(2))
  .catch((error: unknown) => {
    process.stdout.write(`[longhaul] ${describeError(error)}\n`);
    return 1;
  })
  .then((exitCode) => process.stdout.write('', () => process.exit(exitCode)));
