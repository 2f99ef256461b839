import type { WorkspaceOutcome } from '../api/workspace.js';

/** A permission prompt or a question that waits for a person. */
export interface Question {
  question_id: string;
  kind: 'permission' | 'question';
  text: string;
  /** Answers that the agent offers. */
  options: string[];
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
  /** The end of what it printed. */
  output: string;
}

export interface ChecklistItem {
  text: string;
  status: 'pending' | 'in_progress' | 'completed';
}

/** What every agent's stream is turned into. */
export type AgentEvent =
  /** A whole message. An assistant's repeats the text deltas before it. */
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
  /** A commit that the agent made, told at the end of the attempt. */
  | { type: 'commit'; sha: string; subject: string }
  | ({ type: 'setup' } & CommandOutcome)
  | ({ type: 'verify'; round: number; max_rounds: number } & CommandOutcome)
  /** The state of the repository at the end of the attempt, which goes on the record. */
  | ({ type: 'workspace' } & WorkspaceOutcome)
  /** The model that the CLI says it is using, which goes on the record. */
  | { type: 'model'; name: string }
  /** Something that the task's status does not tell, such as work that is not in the patch. It goes on the record. */
  | { type: 'warning'; text: string }
  /** The runner's or the CLI's own remark, such as a retry. */
  | { type: 'notice'; text: string };

/** An event as the API serves it. `id` counts from 1 through all attempts of the task. */
export type TaskEvent = AgentEvent & { id: number; attempt: number; at: string };

/** What a person sends to an agent. */
export interface AgentInput {
  decision?: 'allow' | 'deny';
  text?: string;
}
