import type { Writable } from 'node:stream';
import type { ProcessId } from '../../lib/processes.js';
import type { AttemptFailure } from '../attempt/failure.js';
import type { Transcript } from '../checkpoint/transcript.js';

/** A script or an agent CLI, ready to start. */
export interface Agent {
  command: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  transcript?: Transcript;
  /** Drives a CLI through its standard input. Resolves once the CLI has given its result, which may be before it exits. */
  converse?(input: Writable): Promise<void>;
  /** Set once it has started. */
  process?: ProcessId;
  /** Whether a sub-agent is at work. A checkpoint does not hold its conversation. */
  readonly hasSubAgent?: boolean;
  /** True while the runner makes the agent wait, so that its silence does not count as a stall. */
  readonly isPaused?: boolean;
  /** Lets the agent report what it has spent before it is stopped. */
  interrupt?(): Promise<void>;
  /** Set once a CLI has given its result, which takes precedence over its exit code. */
  result?: ReportedResult;
  onOutput(bytes: Buffer, stream: 'stdout' | 'stderr'): void;
  /** Call this once the agent's processes are gone. */
  collectOutput(): AgentOutput;
}

export interface AgentOutput {
  /** A CLI's last message, or the end of a script's standard output. */
  text: string;
  /** The end of its standard error. */
  errorOutput: string;
}

export interface ReportedResult {
  /** Absent for a success. */
  failure?: AttemptFailure;
}
