import type { Writable } from 'node:stream';
import type { AttemptFailure } from './run.js';
import type { Transcript } from './workspace/transcript.js';

/** What the runner needs of a script or a CLI to run it. */
export interface Agent {
  command: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  transcript?: Transcript;
  /** Gets the program's standard input. It resolves once the agent has given its result, and need not be running. */
  converse?(input: Writable): Promise<void>;
  /** Whether the runner is holding it back, so that its silence is no stall. */
  readonly isPaused?: boolean;
  /** Its last chance to report what it has spent, before it is stopped. */
  interrupt?(): Promise<void>;
  /** How the agent has said that it went, if it has. That counts for more than its exit code. */
  verdict?: Verdict;
  onOutput(bytes: Buffer, stream: 'stdout' | 'stderr'): void;
  /** Once its processes are gone. */
  conclude(): AgentConclusion;
}

export interface AgentConclusion {
  text: string;
  /** Its last error output. */
  complaint: string;
}

export interface Verdict {
  failure?: AttemptFailure;
}
