import type { AgentOptions } from '../api/agent-options.js';
import type { AgentInput } from './events.js';
import type { Handover } from './handover.js';

export interface InputFile {
  id: string;
  name: string;
  sha256: string;
  folder: 'task_files' | 'reference_files';
  /** True if the file came with this task, and not with an earlier task of the session. */
  is_new: boolean;
}

/** Describes what a session has stored. The runner downloads each part separately. */
export interface Checkpoint {
  cli_session_id: string | null;
  has_workspace: boolean;
  /** It is 1 for a checkpoint that a 0.1 runner saved. */
  workspace_format?: number;
  /** True if an earlier attempt of this same task saved the checkpoint. */
  is_own: boolean;
  /** The session's last push. */
  pushed?: { branch: string; sha: string };
}

export interface Finished {
  complete: boolean;
  message: string;
}

/**
 * What the runner receives at check-in. It is separate from the brief, which holds no secrets and is the same for every
 * attempt.
 */
export interface RunPlan {
  options: AgentOptions;
  inputs: InputFile[];
  checkpoint: Checkpoint;
  /** What the task's earlier attempts have spent. */
  spent: { tokens: number; cost_usd: number; verify_rounds?: number };
  /** The `finish` that was accepted from an earlier attempt, if any. */
  finish: Finished | null;
  /** The messages that people sent to earlier attempts, whether or not the agent read them. */
  messages: string[];
  /** Told to an agent CLI before its task, such as a recap of turns that it no longer has. No event or log may hold it. */
  preface?: string;
  file_limit_bytes: number;
  checkpoint_seconds: number;
  /** How long the agent may wait for a person before the runner offers to be parked. Absent if it may not be. */
  park_after_seconds?: number;
  /** Present if this attempt continues a parked one. */
  unparked?: { handover: Handover; answer: AgentInput };
  /** The API's clock during the check-in, in epoch milliseconds. An API that takes no phase marks leaves it out. */
  server_time?: number;
}

export interface InboxMessage extends AgentInput {
  id: number;
  /** Null for a message that answers no question. */
  question_id: string | null;
}

/** The token of `workspace.token_secret`. The runner keeps it out of the agent's environment. */
export const GIT_TOKEN_VARIABLE = 'LONGHAUL_GIT_TOKEN';
/** Set by the local runtime: a folder for a worktree, which is not deleted with the attempt. */
export const WORKTREE_VARIABLE = 'LONGHAUL_WORKTREE';
