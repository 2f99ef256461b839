import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { RUNNER_EXTRA_GRACE_SECONDS } from '../../contract/runner/brief.js';
import { endTree } from '../../lib/process-tree.js';
import { identify, shellExitCode, type ProcessId } from '../../lib/processes.js';
import { sleep, withTimeout } from '../../lib/timing.js';

const INTERRUPT_TIMEOUT_MS = 2000;
/** A daemon that could not be found and killed may hold the pipes open for ever. */
const PIPE_CLOSE_TIMEOUT_MS = 1000;

interface ProcessOptions {
  command: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** A `NAME=value` in `env`, by which descendants are found even after they have left the process group. */
  mark: string;
  graceMs: number;
  /** Terminates the whole process tree, with SIGTERM first. */
  stop: AbortSignal;
  /** Set if the program stops its own children. It alone then gets the first SIGTERM. */
  stopsChildren?: boolean;
  /** Runs between `stop` and the SIGTERM. Its time counts towards the grace period. */
  interrupt?: () => Promise<void>;
  onStart?: (root: ProcessId) => void;
  /** Gets the program's standard input, which is empty if this is absent. */
  onInput?: (input: Writable) => void;
  onOutput: (bytes: Buffer, stream: 'stdout' | 'stderr') => void;
}

export interface ProcessExit {
  exitCode: number;
  finishedAt: number;
  /** Whether `stop` came before the exit. */
  stopped: boolean;
}

/** Runs a program and returns once it and everything it started are gone. Rejects if it cannot start. */
export async function runProcess(options: ProcessOptions): Promise<ProcessExit> {
  const [program = '', ...args] = options.command;
  const child = spawn(program, args, {
    cwd: options.cwd,
    env: options.env,
    detached: true,
    stdio: [options.onInput ? 'pipe' : 'ignore', 'pipe', 'pipe'],
  });
  child.stdout?.on('data', (bytes: Buffer) => options.onOutput(bytes, 'stdout'));
  child.stderr?.on('data', (bytes: Buffer) => options.onOutput(bytes, 'stderr'));
  const closed = new Promise((resolve) => child.on('close', resolve));
  const exited = new Promise<ProcessExit>((resolve) =>
    child.on('exit', (code, signal) =>
      resolve({ exitCode: shellExitCode(code, signal), finishedAt: Date.now(), stopped: options.stop.aborted }),
    ),
  );
  await once(child, 'spawn');
  const pid = child.pid ?? 0;
  const tree = { root: identify(pid) ?? { pid, started: '' }, mark: options.mark };
  options.onStart?.(tree.root);
  if (child.stdin) options.onInput?.(child.stdin.on('error', () => undefined));

  if (!options.stop.aborted) await Promise.race([exited, once(options.stop, 'abort')]);
  const graceEnds = Date.now() + options.graceMs;
  if (options.stop.aborted && options.interrupt) {
    const timeoutMs = Math.min(INTERRUPT_TIMEOUT_MS, options.graceMs / 2);
    await withTimeout(timeoutMs, Promise.race([exited, options.interrupt()])).catch(() => undefined);
  }
  const graceMs = Math.max(0, graceEnds - Date.now());
  if (options.stopsChildren && child.kill('SIGTERM')) {
    await Promise.race([exited, sleep(options.graceMs + RUNNER_EXTRA_GRACE_SECONDS * 1000)]);
  }
  await endTree(tree, graceMs);
  await Promise.race([closed, sleep(PIPE_CLOSE_TIMEOUT_MS)]);
  return exited;
}
