import { setTimeout as sleep } from 'node:timers/promises';
import { readQuietly } from './files.js';
import { isFromEarlierBoot, listProcesses, signalProcess, type ProcessId, type ProcessInfo } from './processes.js';

/** A process that is stuck in the kernel, or belongs to another user, may never exit. */
const KILL_TIMEOUT_MS = 5000;

interface ProcessTree {
  /** The leader of the tree's process group. */
  root?: ProcessId;
  /** A `NAME=value` in the environment of every member. On Linux, it finds daemons that have left the group. */
  mark: string;
}

function members(tree: ProcessTree, known: Map<number, string>): ProcessInfo[] {
  const all = listProcesses().filter(({ pid }) => pid !== process.pid && pid !== process.ppid && pid !== 1);
  const root = tree.root && !isFromEarlierBoot(tree.root) ? tree.root : undefined;
  // A group's id is not reused while it has members. So the group is ours unless another process has the leader's pid.
  const group = all.some(({ pid, started }) => pid === root?.pid && started !== root.started) ? undefined : root?.pid;
  const isMarked = (pid: number): boolean =>
    readQuietly(`/proc/${pid}/environ`)?.split('\0').includes(tree.mark) === true;
  const found = new Set(all.filter((p) => p.group === group || known.get(p.pid) === p.started || isMarked(p.pid)));
  for (const member of found) for (const other of all) if (other.parent === member.pid) found.add(other);
  for (const { pid, started } of found) known.set(pid, started);
  return [...found];
}

/** Sends SIGTERM to every process of a tree, and SIGKILL to those that remain after the grace period. */
export async function endTree(tree: ProcessTree, graceMs: number): Promise<void> {
  const known = new Map<number, string>();
  const deadline = Date.now() + graceMs;
  let alive = members(tree, known);
  for (const { pid } of alive) signalProcess(pid, 'SIGTERM');
  for (let pause = 5; alive.length > 0; pause = Math.min(100, pause * 2)) {
    await sleep(pause);
    alive = members(tree, known);
    if (Date.now() >= deadline) for (const { pid } of alive) signalProcess(pid, 'SIGKILL');
    if (Date.now() > deadline + KILL_TIMEOUT_MS) return;
  }
}
