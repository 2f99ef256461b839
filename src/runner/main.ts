#!/usr/bin/env node
import { PREFIX_PROBE_FLAG, splitPrefixed } from '../contract/runner/agent-variables.js';
import { NETWORK_PROBE_FLAG } from '../contract/runner/network-probe.js';
import { describeError } from '../lib/errors.js';
import { trustAuthoritiesIn } from './api/certificates.js';
import { probeNetwork } from './api/network-probe.js';
import { extractEnvironment } from './attempt/environment.js';
import { awaitTaskIfWarm } from './attempt/warm-pod.js';
import { callRunner } from './helper-commands/mailbox.js';
import { bridgeSse, SSE_BRIDGE_FLAG } from './mcp/sse-bridge.js';
import { runAttempt } from './run-attempt.js';

// Without a handler, SIGUSR1 opens Node's debugger, through which the agent could read the token.
process.on('SIGUSR1', () => undefined);
// A closed standard output must not crash the runner, which still sends the log to the API.
process.stdout.on('error', () => undefined);

/** Helper commands such as `finish` start this same program, which passes their arguments to the attempt's runner. */
async function runHelper([mailbox = '', command = '', ...args]: string[]): Promise<number> {
  const { code, stdout, stderr } = await callRunner(mailbox, { command, args, cwd: process.cwd(), pid: process.pid });
  if (stdout) process.stdout.write(`${stdout}\n`);
  if (stderr) await new Promise((resolve) => process.stderr.write(`${stderr}\n`, resolve));
  return code;
}

async function runTask(): Promise<number> {
  trustAuthoritiesIn(splitPrefixed(process.env).prefixed.NODE_EXTRA_CA_CERTS);
  return runAttempt(extractEnvironment(await awaitTaskIfWarm()));
}

async function main([mode, ...args]: string[]): Promise<number> {
  if (mode === PREFIX_PROBE_FLAG) return 0;
  if (mode === NETWORK_PROBE_FLAG) return probeNetwork();
  if (mode === SSE_BRIDGE_FLAG) return bridgeSse();
  return mode === '--helper' ? runHelper(args) : runTask();
}

void main(process.argv.slice(2))
  .catch((error: unknown) => {
    process.stdout.write(`[longhaul] ${describeError(error)}\n`);
    return 1;
  })
  .then((exitCode) => process.stdout.write('', () => process.exit(exitCode)));
