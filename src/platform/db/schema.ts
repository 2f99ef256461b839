import type { Generated, Kysely, Selectable } from 'kysely';
import type { Role } from '../../contract/api/api-keys.js';
import type { RegistryKind } from '../../contract/api/registry.js';
import type { Reason, Status } from '../../contract/api/statuses.js';
import type { WorkspaceOutcome } from '../../contract/api/workspace.js';
import type { RefusedCallback } from '../../contract/runner/callback.js';
import type { Capability } from '../../contract/runner/capabilities.js';
import type { Question } from '../../contract/runner/events.js';
import type { Ending } from '../../contract/workflow/progress.js';
import type { AgentTables } from './tables/agents.js';
import type { Json, OptionalJson } from './tables/columns.js';
import type { SearchTables } from './tables/search.js';
import type { TaskProgram, TaskSpec, TaskTexts } from './tables/task-spec.js';
import type { TriggerTables } from './tables/triggers.js';
import type { WebhookTables } from './tables/webhooks.js';

/** Where a run of the agent's bytes stands in an archived log. */
export interface LogSegment {
  offset: number;
  length: number;
  position: number;
}

interface TasksTable {
  task_id: string;
  /** Orders tasks by age. */
  seq: Generated<number>;
  workflow_id: string;
  run_id: string | null;
  request_hash: string;
  dedupe_key: string;
  name: string;
  agent: string | null;
  agent_version: number | null;
  /** Null for a direct start that was refused. */
  spec: OptionalJson<TaskSpec>;
  status: Status;
  reason: Reason | null;
  message: string | null;
  attempt: Generated<number>;
  priority: number;
  /** `granted` until the workflow is known to have heard of it. */
  slot: 'waiting' | 'granted' | 'held' | null;
  cancel_requested: Generated<boolean>;
  created_by: string | null;
  created_at: Generated<Date>;
  started_at: Date | null;
  completed_at: Date | null;
  /** When the ending was recorded; `completed_at` may be the agent's claim. */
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
  question: OptionalJson<Question & { since: string }>;
  event_count: Generated<number>;
  metadata: Json<Record<string, unknown>>;
  tags: Json<string[]>;
}

interface TaskInputsTable {
  task_id: string;
  texts: Json<TaskTexts>;
  program: Json<TaskProgram>;
  sealed_callback_token: string | null;
  sealed_webhook_url: string | null;
}

interface AttemptsTable {
  task_id: string;
  attempt: number;
  token_hash: string;
  memory: string | null;
  /** False until the runtime has confirmed the launch. */
  launched: Generated<boolean>;
  launched_at: Generated<Date>;
  warm_start: Generated<boolean>;
  started_at: Date | null;
  completed_at: Date | null;
  reason: Reason | null;
  error: string | null;
  exit_code: number | null;
  reported_reason: Reason | null;
  reported_text: string | null;
  /** From a report that its runner could not deliver. A callback has its own. */
  reported_metadata: OptionalJson<Record<string, unknown>>;
  called_back: Generated<boolean>;
  refused_callback: OptionalJson<RefusedCallback>;
  /** Its agent was told to do no work, so how it then exits says nothing of the task. */
  turned_away: Generated<boolean>;
  /** How the runtime saw it end, kept because stopping a pod deletes it. */
  found_ending: OptionalJson<Ending>;
  /** No process of this attempt lives, and its log is closed. */
  stopped: Generated<boolean>;
  /** Nothing of it is left in the runtime, and its log is archived. */
  cleaned: Generated<boolean>;
  log_end: Generated<number>;
  log_complete: Generated<boolean>;
  log_segments: OptionalJson<LogSegment[]>;
  /** The worker that follows the runtime's copy of the log. */
  log_reader: string | null;
  event_count: Generated<number>;
  event_bytes: Generated<number>;
  inbox_closed: Generated<boolean>;
  tokens_used: number | null;
  cost_usd: number | null;
  /** What its runner said at the check-in that it can do. */
  capabilities: OptionalJson<Capability[]>;
  warnings: OptionalJson<string[]>;
  workspace: OptionalJson<WorkspaceOutcome>;
  model: string | null;
}

/** A row is written before its pod is made, and deleted after its pod is. */
interface WarmPodsTable {
  name: string;
  namespace: string;
  agent: string;
  fit: string;
  created_at: Generated<Date>;
  /** When its runner last began to wait for a task; 1970 once it has hung up. */
  ready_at: Date | null;
  /** It serves no task, and is to be removed. */
  retired: Generated<boolean>;
  /** The attempt that it was offered. */
  task_id: string | null;
  attempt: number | null;
  sealed_variables: string | null;
  accepted_at: Date | null;
}

interface RegistryTable {
  kind: RegistryKind;
  slug: string;
  version: number;
  body: Json<unknown>;
  active: boolean;
  /** An agent's own limit, where the queue can read it without parsing bodies. */
  max_concurrent: number | null;
  created_at: Generated<Date>;
}

export interface Tables extends AgentTables, SearchTables, TriggerTables, WebhookTables {
  tasks: TasksTable;
  task_inputs: TaskInputsTable;
  attempts: AttemptsTable;
  warm_pods: WarmPodsTable;
  log_chunks: { task_id: string; attempt: number; start: number; bytes: Uint8Array };
  registry: RegistryTable;
  api_keys: { name: string; role: Role; key_hash: string; created_at: Generated<Date>; revoked_at: Date | null };
  installation: { id: string };
  queue_limits: { role: string; max_concurrent: number | null; max_queued: number | null };
  workers: { worker_id: string; alive_until: Date; runtime_error: string | null };
  paces: { name: string; next_at: Date };
  rate_limits: { key: string; window_start: Date; count: number };
}

export type Db = Kysely<Tables>;
export type TaskRow = Selectable<TasksTable>;
export type WarmPodRow = Selectable<WarmPodsTable>;
export type AttemptRow = Selectable<AttemptsTable>;
