import { readQuietly } from '../../lib/files.js';
import { listProcesses, statFields, type ProcessId, type ProcessInfo } from '../../lib/processes.js';
import { truncate } from '../../lib/text.js';
import { sleep } from '../../lib/timing.js';

/** Long enough for a CLI's own short commands, such as `git status`, to end. */
const SETTLE_MS = 500;
const MAX_NAMED = 5;

function sessionOf(pid: number | 'self'): string | undefined {
  return statFields(pid)?.[3];
}

/**
 * The processes of a CLI's shell commands, on Linux. All four CLIs start each command in a new process session, but
 * keep MCP servers in their own.
 */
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

/** The command lines of processes that the CLI's shell commands left running, but for the command that has this pid. */
export async function findOrphans(cli: ProcessId, mark: string, exceptCommandOf?: number): Promise<string[]> {
  const excepted = exceptCommandOf && sessionOf(exceptCommandOf);
  const list = (): ProcessInfo[] => shellProcesses(cli, mark).filter(({ pid }) => sessionOf(pid) !== excepted);
  if (list().length === 0) return [];
  await sleep(SETTLE_MS);
  const remaining = list();
  // Parents are mostly the CLI's wrapper shells, whose command lines would not help the user.
  const leaves = remaining.filter(({ pid }) => !remaining.some(({ parent }) => parent === pid));
  const lines = leaves.map(({ pid }) => readQuietly(`/proc/${pid}/cmdline`)?.replaceAll('\0', ' ').trim() ?? '');
  return [...new Set(lines.filter(Boolean))];
}

/** The caller must have masked the lines, because truncation could cut a secret so that it is not recognised. */
export function describeOrphans(lines: string[]): string {
  const named = lines.slice(0, MAX_NAMED).map((line) => `\`${truncate(line, 120)}\``);
  if (lines.length > MAX_NAMED) named.push(`and ${lines.length - MAX_NAMED} more`);
  return `The agent ended while these still ran, so they were stopped and their work may be missing: ${named.join(', ')}.`;
}
