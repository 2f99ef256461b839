import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { RUNNER_EXTRA_GRACE_SECONDS } from '../contract/runner/brief.js';
import { endTree } from '../lib/process-tree.js';
import { identify, shellExitCode, type ProcessId } from '../lib/processes.js';
import { sleep, withTimeout } from '../lib/timing.js';

const INTERRUPT_TIMEOUT_MS = 2000;

export interface AgentProcess {
  command: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  mark: string;
  graceMs: number;
  /** Ends the whole tree, SIGTERM first. */
  stop: AbortSignal;
  /** The program ends its own children, so it alone gets the first SIGTERM. */
  stopsChildren?: boolean;
  /** Comes between `stop` and the SIGTERM, and its time counts towards the grace. */
  interrupt?: () => Promise<void>;
  onStart?: (root: ProcessId) => void;
  /** Without this, its standard input is empty. */
  onInput?: (input: Writable) => void;
  onOutput: (bytes: Buffer, stream: 'stdout' | 'stderr') => void;
}

export interface AgentExit {
  exitCode: number;
  finishedAt: number;
  /** Whether `stop` came before the exit. */
  stopped: boolean;
}

/** Runs a program and returns once it and everything it started are gone. Rejects if it cannot start. */
export async function runAgentProcess(agent: AgentProcess): Promise<AgentExit> {
  const [program = '', ...args] = agent.command;
  const child = spawn(program, args, {
    cwd: agent.cwd,
    env: agent.env,
    detached: true,
    stdio: [agent.onInput ? 'pipe' : 'ignore', 'pipe', 'pipe'],
  });
  child.stdout?.on('data', (bytes: Buffer) => agent.onOutput(bytes, 'stdout'));
  child.stderr?.on('data', (bytes: Buffer) => agent.onOutput(bytes, 'stderr'));
  const closed = new Promise((resolve) => child.on('close', resolve));
  const exited = new Promise<AgentExit>((resolve) =>
    child.on('exit', (code, signal) =>
      resolve({ exitCode: shellExitCode(code, signal), finishedAt: Date.now(), stopped: agent.stop.aborted }),
    ),
  );
  await once(child, 'spawn');
  const pid = child.pid ?? 0;
  const tree = { root: identify(pid) ?? { pid, started: '' }, mark: agent.mark };
  agent.onStart?.(tree.root);
  if (child.stdin) agent.onInput?.(child.stdin.on('error', () => undefined));

  if (!agent.stop.aborted) await Promise.race([exited, once(agent.stop, 'abort')]);
  const graceEnds = Date.now() + agent.graceMs;
  if (agent.stop.aborted && agent.interrupt) {
    const timeoutMs = Math.min(INTERRUPT_TIMEOUT_MS, agent.graceMs / 2);
    await withTimeout(timeoutMs, Promise.race([exited, agent.interrupt()])).catch(() => undefined);
  }
  const graceMs = Math.max(0, graceEnds - Date.now());
  if (agent.stopsChildren && child.kill('SIGTERM')) {
    await Promise.race([exited, sleep(agent.graceMs + RUNNER_EXTRA_GRACE_SECONDS * 1000)]);
  }
  await endTree(tree, graceMs);
  // A daemon that could not be found may hold the pipes open for ever.
  await Promise.race([closed, sleep(1000)]);
  return exited;
}
