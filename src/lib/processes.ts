import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { constants } from 'node:os';
import { readQuietly } from './files.js';

export interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  /** The start time, which distinguishes this process from a later one with the same pid. */
  started: string;
}

export interface ProcessId extends Pick<ProcessInfo, 'pid' | 'started'> {
  /** Linux counts start times from the boot, so after a reboot another process can have the same pid and start time. */
  boot?: string;
}

/** It is never alive. */
export const NO_PROCESS: ProcessId = { pid: -1, started: 'never' };

const hasProc = existsSync('/proc/self/stat');
const boot = readQuietly('/proc/sys/kernel/random/boot_id')?.trim();

/** The fields of /proc/PID/stat from the third on. The second is the program's name, which may contain spaces. */
export function statFields(pid: number | 'self'): string[] | undefined {
  const stat = readQuietly(`/proc/${pid}/stat`);
  return stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
}

function fromProc(pid: number): ProcessInfo[] {
  const fields = statFields(pid);
  if (!fields || fields[0] === 'Z') return [];
  return [{ pid, parent: Number(fields[1]), group: Number(fields[2]), started: fields[19] ?? '' }];
}

function fromPs(): ProcessInfo[] {
  const table = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,pgid=,stat=,lstart='], {
    encoding: 'utf8',
    env: { PATH: '/bin:/usr/bin', LC_ALL: 'C', TZ: 'UTC' },
  });
  return [...table.matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z\s]\S* +(\S+(?: +\S+)*) *$/gm)].map(
    ([, pid, parent, group, started]) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      started: started ?? '',
    }),
  );
}

export function listProcesses(): ProcessInfo[] {
  if (!hasProc) return fromPs();
  return readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) ? fromProc(Number(name)) : []));
}

export function identify(pid: number): ProcessId | undefined {
  const found = hasProc ? fromProc(pid)[0] : fromPs().find((info) => info.pid === pid);
  return found && { pid, started: found.started, boot };
}

export function isFromEarlierBoot(id: ProcessId): boolean {
  return id.boot !== undefined && id.boot !== boot;
}

export function isAlive(id: ProcessId): boolean {
  return !isFromEarlierBoot(id) && identify(id.pid)?.started === id.started;
}

export function signalProcess(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // The process has already exited.
  }
}

/** The code that a shell would give for this exit. */
export function shellExitCode(code: number | null, signal: NodeJS.Signals | null): number {
  return code ?? 128 + (signal ? constants.signals[signal] : 0);
}
