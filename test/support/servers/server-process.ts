import { spawn, spawnSync, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { eventually } from '../eventually.js';

export interface TestServer {
  /** Ends the whole server with SIGKILL, and waits until it is gone. */
  kill(): Promise<void>;
  /** Starts it again with the same ports and data, and waits until it is ready. */
  start(): Promise<void>;
  /** Ends it for good and removes its data. */
  stop(): Promise<void>;
}

export interface ServerSpec {
  command: string;
  args: string[];
  /** A temporary folder, removed with the server. */
  folder: string;
  /** Files that the server makes elsewhere, removed with it too. */
  leftovers?: string[];
  options?: Pick<SpawnOptions, 'env' | 'uid' | 'gid'>;
  /** Throws until the server does useful work. */
  probe(): Promise<unknown>;
  /** The server has child processes, and ends them itself on SIGQUIT. */
  forks?: boolean;
}

// Reads the server's current pid until the pipe closes, which it does even when the test process is killed.
const WATCHDOG = `
while read -r line; do pid=$line; done
[ -z "$pid" ] || { kill -s "$1" "$pid"; sleep 1; }
shift
rm -rf "$@"`;

/** Runs a server that cannot outlive this process, and does not keep it alive. */
export async function startServer(spec: ServerSpec): Promise<TestServer> {
  const { command, args, folder, leftovers = [], options, forks } = spec;
  const logFile = join(folder, 'server.log');
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG, 'watchdog', forks ? 'QUIT' : 'KILL', folder, ...leftovers], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const watchdogGone = once(watchdog, 'exit');
  watchdog.unref();
  let running: ChildProcess | undefined;

  function launch(): void {
    const log = openSync(logFile, 'a');
    // The server's children inherit the spare pipe, so 'close' comes only when the last of them is gone.
    const child = spawn(command, args, {
      ...options,
      cwd: folder,
      detached: true,
      stdio: ['ignore', log, log, 'pipe'],
    });
    closeSync(log);
    running = child;
    watchdog.stdin.write(`${child.pid ?? ''}\n`);
    child.once('close', () => {
      running = undefined;
      watchdog.stdin.write('\n');
    });
    child.unref();
    (child.stdio[3] as Socket).resume().unref();
  }

  async function start(): Promise<void> {
    if (running) throw new Error(`${command} is already running`);
    if (watchdog.stdin.writableEnded) throw new Error(`${command} was stopped, and its data is gone`);
    try {
      launch();
      await once(running!, 'spawn');
      await eventually(() => running && spec.probe(), { timeout: 90_000 });
      if (!running) throw new Error('it exited');
    } catch (cause) {
      await kill();
      const log = readFileSync(logFile, 'utf8').slice(-3000);
      throw new Error(`${command} did not start: ${(cause as Error).message}\n${log}`, { cause });
    }
  }

  async function kill(): Promise<void> {
    if (forks && running?.pid) killChildren(running);
    running?.kill('SIGKILL');
    await gone();
  }

  async function stop(): Promise<void> {
    running?.kill(forks ? 'SIGQUIT' : 'SIGKILL');
    await gone();
    watchdog.ref();
    watchdog.stdin.end();
    await watchdogGone;
  }

  function gone(): Promise<void> {
    return eventually(() => {
      if (running) throw new Error(`${command} (pid ${running.pid}) is still running`);
    });
  }

  try {
    await start();
  } catch (error) {
    await stop();
    throw error;
  }
  return { kill, start, stop };
}

/** PostgreSQL's children each lead a session of their own, so a signal to the process group would miss them. */
function killChildren(parent: ChildProcess): void {
  // A stopped parent neither starts new children nor reaps old ones, so the list stays true.
  if (!parent.kill('SIGSTOP')) return;
  const { stdout, error } = spawnSync('pgrep', ['-P', String(parent.pid)], { encoding: 'utf8' });
  if (error) {
    parent.kill('SIGCONT');
    throw new Error(`Killing a server needs pgrep: ${error.message}`);
  }
  for (const pid of stdout.match(/\d+/g) ?? []) process.kill(Number(pid), 'SIGKILL');
}
