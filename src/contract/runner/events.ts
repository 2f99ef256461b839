import type { WorkspaceOutcome } from '../api/workspace.js';

/** A permission prompt or a question that waits for a person. */
export interface Question {
  question_id: string;
  kind: 'permission' | 'question';
  text: string;
  /** The answers that the agent suggests. */
  options: string[];
  /** What each option means, in the same order. */
  descriptions?: string[];
  /** Whether an answer may have several of the options. */
  multi_select?: boolean;
  /** The `tool_call` event that a permission is for, or that asks the question. */
  call_id?: string;
}

export interface Usage {
  input_tokens: number | null;
  output_tokens: number | null;
  cost_usd: number | null;
}

/** One run of the command of `setup` or `verify`. */
export interface CommandOutcome {
  command: string;
  passed: boolean;
  exit_code: number;
  duration_seconds: number;
  /** The end of the command's output. */
  output: string;
}

export interface ChecklistItem {
  text: string;
  status: 'pending' | 'in_progress' | 'completed';
}

/** The common format into which every agent's output is converted. */
export type AgentEvent =
  /** A whole message. An assistant's message repeats the text deltas before it. */
  | { type: 'message'; role: 'user' | 'assistant'; text: string }
  | { type: 'text_delta'; text: string }
  | { type: 'tool_call'; call_id: string; name: string; input: unknown }
  | { type: 'tool_result'; call_id: string; output: string; is_error: boolean }
  /** The attempt's totals so far. */
  | ({ type: 'usage' } & Usage)
  | ({ type: 'question' } & Question)
  | {
      type: 'answer';
      question_id: string;
      by: 'person' | 'auto_accept' | 'nobody';
      decision?: 'allow' | 'deny';
      text?: string;
    }
  | { type: 'result'; text: string; is_error: boolean }
  | { type: 'checklist'; items: ChecklistItem[] }
  /** From the helper commands `note` and `low-confidence`. */
  | { type: 'note' | 'low_confidence'; text: string }
  /** A commit that the agent made. It is reported at the end of the attempt. */
  | { type: 'commit'; sha: string; subject: string }
  | ({ type: 'setup' } & CommandOutcome)
  | ({ type: 'verify'; round: number; max_rounds: number } & CommandOutcome)
  /** The state of the repository at the end of the attempt. It is copied to the task's record. */
  | ({ type: 'workspace' } & WorkspaceOutcome)
  /** The model that the CLI says it is using. It is copied to the task's record. */
  | { type: 'model'; name: string }
  /**
   * Something that the status does not show, such as work that is not in the patch. It is copied to the task's record.
   */
  | { type: 'warning'; text: string }
  /** A remark from the runner or the CLI, such as about a retry. */
  | { type: 'notice'; text: string };

/** An event as the API serves it. `id` counts from 1 across all attempts of the task. */
export type TaskEvent = AgentEvent & { id: number; attempt: number; at: string };

/** What a person sends to an agent. */
export interface AgentInput {
  decision?: 'allow' | 'deny';
  text?: string;
}

/** An input as the API takes it. The agent gets the choices as a part of the text. */
export interface InputRequest extends AgentInput {
  choices?: string[];
  question_id?: string;
}
