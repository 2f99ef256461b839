import type { Generated, Selectable } from 'kysely';
import type { Reason, Status } from '../../../contract/api/statuses.js';
import type { Question } from '../../../contract/runner/events.js';
import type { TraceContext } from '../../../lib/trace-context.js';
import type { Json, OptionalJson } from './columns.js';
import type { TaskProgram, TaskSpec, TaskTexts } from './task-spec.js';

export interface TasksTable {
  task_id: string;
  /** Orders tasks by age. */
  seq: Generated<number>;
  workflow_id: string;
  run_id: string | null;
  request_hash: string;
  /** Submissions with the same key are repeats of one another. */
  dedupe_key: string;
  name: string;
  agent: string | null;
  agent_version: number | null;
  /** Null if a Temporal client started the workflow directly, with a request that was rejected. */
  spec: OptionalJson<TaskSpec>;
  status: Status;
  reason: Reason | null;
  message: string | null;
  attempt: Generated<number>;
  priority: number;
  /**
   * Its place under the concurrency limits. A `granted` slot becomes `held` once the workflow is known to have it.
   * A `parked` task has no slot, but the later tasks of its session still wait for it.
   */
  slot: 'waiting' | 'granted' | 'held' | 'parked' | null;
  cancel_requested: Generated<boolean>;
  /** Set if Longhaul cancelled the task on someone's behalf. It becomes the cancelled task's `error`. */
  cancel_cause: string | null;
  /** The name of an API key, or one of `CANCELLERS`. Null if an earlier release took the cancel. */
  cancelled_by: string | null;
  created_by: string | null;
  created_at: Generated<Date>;
  started_at: Date | null;
  completed_at: Date | null;
  /** When Longhaul recorded the ending. `completed_at` may instead be the time that the agent gave. */
  ended_at: Date | null;
  /** When the task was last known to have a live workflow. */
  checked_at: Generated<Date>;
  exit_code: number | null;
  error: string | null;
  result_key: string | null;
  result_metadata: OptionalJson<Record<string, unknown>>;
  result_text: string | null;
  tokens_used: number | null;
  cost_usd: number | null;
  log_stream: string | null;
  brief_key: string | null;
  brief_sha256: string | null;
  session_id: string | null;
  /** Whether it continues a session, and so must wait for that session's earlier tasks. */
  resumes: Generated<boolean>;
  /** The question for which the agent awaits an answer. */
  question: OptionalJson<Question & { since: string }>;
  /** How often its workflow was told that a wait for a person began or ended. Odd while the workflow shows a wait. */
  question_signals: Generated<number>;
  event_count: Generated<number>;
  metadata: Json<Record<string, unknown>>;
  tags: Json<string[]>;
  /** The caller's span, which the task's trace continues. */
  trace_context: OptionalJson<TraceContext>;
}

/** The bulky and private parts of a task, which lists need not read. */
export interface TaskInputsTable {
  task_id: string;
  texts: Json<TaskTexts>;
  program: Json<TaskProgram>;
  sealed_callback_token: string | null;
  sealed_webhook_url: string | null;
}

export type TaskRow = Selectable<TasksTable>;
