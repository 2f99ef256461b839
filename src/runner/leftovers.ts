import { listProcesses, readQuietly, statFields, type ProcessId, type ProcessInfo } from '../lib/processes.js';
import { truncate } from '../lib/text.js';
import { sleep } from '../lib/timing.js';

/** A CLI's own short commands, such as a `git status`, are over by then. */
const SETTLE_MS = 500;
const MAX_NAMED = 5;

function sessionOf(pid: number | 'self'): string | undefined {
  return statFields(pid)?.[3];
}

/** All four CLIs start each shell command in a session of its own, and keep their MCP servers in theirs. Linux only. */
function shellProcesses(cli: ProcessId, mark: string): ProcessInfo[] {
  const all = listProcesses();
  const runnerSessions = all.filter(({ parent }) => parent === process.pid).map(({ pid }) => String(pid));
  const others = new Set([undefined, sessionOf('self'), String(cli.pid), ...runnerSessions]);
  return all.filter(
    ({ pid, started }) =>
      Number(started) >= Number(cli.started) &&
      !others.has(sessionOf(pid)) &&
      readQuietly(`/proc/${pid}/environ`)?.split('\0').includes(mark),
  );
}

/** The command lines of what a CLI's shell commands have left running. */
export async function findLeftovers(cli: ProcessId, mark: string): Promise<string[]> {
  if (shellProcesses(cli, mark).length === 0) return [];
  await sleep(SETTLE_MS);
  const left = shellProcesses(cli, mark);
  // The parents are mostly the CLI's wrappers, which tell a person nothing.
  const leaves = left.filter(({ pid }) => !left.some(({ parent }) => parent === pid));
  const lines = leaves.map(({ pid }) => readQuietly(`/proc/${pid}/cmdline`)?.replaceAll('\0', ' ').trim() ?? '');
  return [...new Set(lines.filter(Boolean))];
}

/** Takes lines that are masked already, since a secret that is cut in two would not be found. */
export function describeLeftovers(lines: string[]): string {
  const named = lines.slice(0, MAX_NAMED).map((line) => `\`${truncate(line, 120)}\``);
  if (lines.length > MAX_NAMED) named.push(`and ${lines.length - MAX_NAMED} more`);
  return `The agent ended while these still ran, so they were stopped and their work may be missing: ${named.join(', ')}.`;
}
