import type { AgentOptions } from '../api/agent-options.js';
import type { AgentInput } from './events.js';

export interface InputFile {
  id: string;
  name: string;
  sha256: string;
  folder: 'task_files' | 'reference_files';
  /** It comes with this task, not with an earlier one of the session. */
  is_new: boolean;
}

/** What a session has stored. Each part is downloaded by its name. */
export interface Checkpoint {
  cli_session_id: string | null;
  has_workspace: boolean;
  /** 1 for what a 0.1 runner saved. */
  workspace_format?: number;
  /** An earlier attempt of this very task made it. */
  is_own: boolean;
  /** The session's last push. */
  pushed?: { branch: string; sha: string };
}

export interface Finished {
  complete: boolean;
  message: string;
}

/** What the runner learns at its check-in. It is not in the brief, which holds no secret and is the same for every attempt. */
export interface RunPlan {
  options: AgentOptions;
  inputs: InputFile[];
  checkpoint: Checkpoint;
  /** By the task's earlier attempts. */
  spent: { tokens: number; cost_usd: number; verify_rounds?: number };
  /** A `finish` that was accepted from one of them. */
  finish: Finished | null;
  /** What people sent to them, read or not. */
  messages: string[];
  file_limit_bytes: number;
  checkpoint_seconds: number;
}

export interface InboxMessage extends AgentInput {
  id: number;
  /** Null for a message that answers no question. */
  question_id: string | null;
}

/** The token of `workspace.token_secret`. The runner keeps it out of the agent's environment. */
export const GIT_TOKEN_VARIABLE = 'LONGHAUL_GIT_TOKEN';
/** Set by the local runtime: a folder for a worktree, which the clean-up leaves alone. */
export const WORKTREE_VARIABLE = 'LONGHAUL_WORKTREE';
