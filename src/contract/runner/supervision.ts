import type { ProcessId } from '../../lib/processes.js';

/** What the local runtime sends a supervisor. It goes through standard input, where other processes cannot see it. */
export interface SupervisorOrder {
  command: string[];
  env: Record<string, string>;
  mark: string;
  usesRunner: boolean;
  deadlineSeconds: number;
  stopGraceSeconds: number;
  logLimitBytes: number;
}

export interface SupervisorClaim extends ProcessId {
  usesRunner: boolean;
}

export interface SupervisedStart extends ProcessId {
  at: number;
}

export type SupervisedExit =
  { startError: string } | { exitCode: number; finishedAt: number; stoppedBy?: 'deadline' | 'signal' };

/** The files in an attempt's folder. They are all that a restarted worker needs to find the agent again. */
export const RUN_FILES = {
  claim: 'supervisor.json',
  start: 'start.json',
  exit: 'exit.json',
  /** Holds the exit until the last output is stored too, and is then renamed to `exit`. */
  heldExit: 'exit.held',
  verdict: 'verdict.json',
  report: 'report',
  head: 'output.head',
  /** Holds the offset of the tail's first byte as a 64-bit float, followed by the bytes. */
  tail: 'output.tail',
  home: 'home',
} as const;
