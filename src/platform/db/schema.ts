// Every table. Its columns are described in `tables/`, in the file named for the feature that owns it.
import type { Kysely, OperationNodeSource } from 'kysely';
import type { ApiKeysTable } from './tables/api-keys.js';
import type { AttemptsTable } from './tables/attempts.js';
import type { ChatCallsTable, OpenChatCallsTable } from './tables/chat.js';
import type { DefinitionSetsTable } from './tables/definitions.js';
import type { DiagnosisPartsTable } from './tables/diagnoses.js';
import type { TaskEventsTable, TaskMessagesTable } from './tables/events.js';
import type { CachesTable, FilesTable, TaskFilesTable } from './tables/files.js';
import type { IdempotencyKeysTable } from './tables/idempotency.js';
import type { LogChunksTable, LogTimesTable } from './tables/logs.js';
import type { InstallationTable, PacesTable, RateLimitsTable } from './tables/platform.js';
import type { QueueLimitsTable } from './tables/queue.js';
import type { RegistryTable } from './tables/registry.js';
import type {
  HistoryFilesTable,
  SessionEntriesTable,
  SessionImportsTable,
  SessionIndexTable,
  SessionSummariesTable,
  SessionTagsTable,
  SessionTermsTable,
  TagsTable,
} from './tables/search.js';
import type { SessionsTable } from './tables/sessions.js';
import type { TaskInputsTable, TasksTable } from './tables/tasks.js';
import type { TraceExportsTable } from './tables/traces.js';
import type { TriggersTable } from './tables/triggers.js';
import type { WarmPodsTable } from './tables/warm-pools.js';
import type { WebhookDeliveriesTable, WebhooksTable } from './tables/webhooks.js';
import type { WorkersTable } from './tables/workers.js';

export interface Tables {
  api_keys: ApiKeysTable;
  attempts: AttemptsTable;
  caches: CachesTable;
  chat_calls: ChatCallsTable;
  definition_sets: DefinitionSetsTable;
  diagnosis_parts: DiagnosisPartsTable;
  files: FilesTable;
  history_files: HistoryFilesTable;
  idempotency_keys: IdempotencyKeysTable;
  installation: InstallationTable;
  log_chunks: LogChunksTable;
  log_times: LogTimesTable;
  open_chat_calls: OpenChatCallsTable;
  paces: PacesTable;
  queue_limits: QueueLimitsTable;
  rate_limits: RateLimitsTable;
  registry: RegistryTable;
  session_entries: SessionEntriesTable;
  session_imports: SessionImportsTable;
  session_index: SessionIndexTable;
  session_summaries: SessionSummariesTable;
  session_tags: SessionTagsTable;
  session_terms: SessionTermsTable;
  sessions: SessionsTable;
  tags: TagsTable;
  task_events: TaskEventsTable;
  task_files: TaskFilesTable;
  task_inputs: TaskInputsTable;
  task_messages: TaskMessagesTable;
  tasks: TasksTable;
  trace_exports: TraceExportsTable;
  triggers: TriggersTable;
  warm_pods: WarmPodsTable;
  webhook_deliveries: WebhookDeliveriesTable;
  webhooks: WebhooksTable;
  workers: WorkersTable;
}

export type Db = Kysely<Tables>;

/**
 * A write that has not run yet. Another table's store puts it in the `with` of its own statement, and writes only if it
 * returns a row. The two are then atomic, at the cost of one statement rather than the five of a transaction.
 */
export type FirstStep = OperationNodeSource & { execute(): Promise<unknown> };
