// The names under the OpenAPI document's `components`. Generated clients use them as types, so never rename one.
import type { z } from 'zod';
import * as agentAnswers from '../../contract/api/agent-answers.js';
import { briefSchema } from '../../contract/api/brief.js';
import * as chat from '../../contract/api/chat.js';
import * as dashboard from '../../contract/api/dashboard.js';
import * as definitions from '../../contract/api/definitions.js';
import { checkSchema, diagnosisSchema } from '../../contract/api/diagnoses.js';
import { errorSchema } from '../../contract/api/error-schema.js';
import { eventPageSchema, taskEventSchema } from '../../contract/api/events.js';
import * as field from '../../contract/api/fields.js';
import * as files from '../../contract/api/file-schemas.js';
import { livenessSchema, readinessSchema } from '../../contract/api/health.js';
import * as keys from '../../contract/api/keys.js';
import { mcpServersSchema } from '../../contract/api/mcp-servers.js';
import { PHASES } from '../../contract/api/phases.js';
import { agentPodSettingsSchema } from '../../contract/api/pod-settings.js';
import { pauseRequestSchema, queueStatusSchema } from '../../contract/api/queue.js';
import { submissionSchema, taskPageSchema, taskRecordSchema } from '../../contract/api/record.js';
import * as registry from '../../contract/api/registry-records.js';
import { REGISTRY_KINDS, REGISTRY_SCHEMAS, singular, type RegistryKind } from '../../contract/api/registry.js';
import { taskRequestSchema } from '../../contract/api/request.js';
import { resolvedRequestSchema } from '../../contract/api/resolved-request.js';
import * as sessionRequests from '../../contract/api/sessions-requests.js';
import * as sessions from '../../contract/api/sessions.js';
import { REASONS, STATUSES } from '../../contract/api/statuses.js';
import * as taskFilter from '../../contract/api/task-filter.js';
import { taskInputsSchema } from '../../contract/api/task-inputs.js';
import { taskTimingsSchema } from '../../contract/api/timings.js';
import * as triggers from '../../contract/api/triggers.js';
import { acceptedOfferSchema, offerSchema } from '../../contract/api/warm-pods.js';
import * as webhooks from '../../contract/api/webhooks.js';
import { workspaceSchema } from '../../contract/api/workspace.js';
import { agentResultSchema, callbackSchema } from '../../contract/runner/callback.js';
import { eventBatchSchema, eventSchema, inputSchema } from '../../contract/runner/event-schema.js';
import { handoverSchema } from '../../contract/runner/handover.js';

/** Gives one schema of each registry kind a name such as `ServiceTypeList`, with the kind in place of the star. */
function forEachKind(pattern: string, schemaOf: (kind: RegistryKind) => z.ZodType): Record<string, z.ZodType> {
  return Object.fromEntries(
    REGISTRY_KINDS.map((kind) => [pattern.replace('*', pascalCase(singular(kind))), schemaOf(kind)]),
  );
}

export const pascalCase = (words: string): string =>
  words.replace(/(?:^|[_ ])(.)/g, (_, letter: string) => letter.toUpperCase());

export const ENUMS: Record<string, readonly string[]> = { Status: STATUSES, Reason: REASONS, Phase: PHASES };

/** Each as a caller writes it, so a field with a default is optional. */
export const REQUEST_SCHEMAS: Record<string, z.ZodType> = {
  TaskRequest: taskRequestSchema,
  RetryPolicy: field.retry,
  Resources: field.resources,
  Workspace: workspaceSchema,
  McpServers: mcpServersSchema,
  AgentInput: inputSchema,
  BulkCancelRequest: taskFilter.bulkCancelRequestSchema,
  PauseRequest: pauseRequestSchema,
  UploadRequest: files.uploadRequestSchema,
  UploadCompletion: files.uploadCompletionSchema,
  ApiKeyRequest: keys.apiKeyRequestSchema,

  ...forEachKind('*Definition', (kind) => REGISTRY_SCHEMAS[kind]),
  PodSettings: agentPodSettingsSchema,
  Definitions: definitions.definitionsSchema,
  RollbackRequest: registry.rollbackRequestSchema,

  IdentifyRequest: sessionRequests.identifyRequestSchema,
  SummaryEdit: sessionRequests.summaryEditSchema,
  TagChange: sessionRequests.tagChangeSchema,

  TriggerRequest: triggers.triggerRequestSchema,
  WakeRequest: triggers.wakeRequestSchema,
  WebhookRequest: webhooks.webhookRequestSchema,
  WebhookChange: webhooks.webhookChangeSchema,
  ChatRequest: chat.chatRequestSchema,

  Callback: callbackSchema,
  AgentResult: agentResultSchema,
  AgentEvent: eventSchema,
  EventBatch: eventBatchSchema,
  Handover: handoverSchema,
};

/** Each as the API gives it, with its defaults filled in. A schema that goes both ways needs a name for each. */
export const ANSWER_SCHEMAS: Record<string, z.ZodType> = {
  Error: errorSchema,

  TaskRecord: taskRecordSchema,
  AttemptRecord: taskRecordSchema.shape.attempts.element,
  Submission: submissionSchema,
  TaskPage: taskPageSchema,
  TaskCount: taskFilter.taskCountSchema,
  TaskTags: taskFilter.taskTagsSchema,
  BulkCancel: taskFilter.bulkCancelSchema,
  ResolvedRequest: resolvedRequestSchema,
  StoredRetryPolicy: field.retry,
  StoredResources: field.resources,
  StoredWorkspace: workspaceSchema,
  StoredMcpServers: mcpServersSchema,
  Brief: briefSchema,
  TaskInputs: taskInputsSchema,
  TaskTimings: taskTimingsSchema,
  PhaseTiming: taskTimingsSchema.shape.phases.element,
  TaskEvent: taskEventSchema,
  EventPage: eventPageSchema,
  QueueStatus: queueStatusSchema,

  FileInfo: files.fileInfoSchema,
  FileList: files.fileListSchema,
  PreparedUpload: files.preparedUploadSchema,
  UploadReceipt: files.uploadReceiptSchema,
  UploadedFile: files.uploadedFileSchema,

  ApiKey: keys.apiKeySchema,
  ApiKeyList: keys.apiKeyListSchema,
  NewApiKey: keys.newApiKeySchema,
  ResealResult: keys.resealedSchema,

  ...forEachKind('*', (kind) => registry.ENTRY_SCHEMAS[kind].record),
  ...forEachKind('Saved*', (kind) => registry.ENTRY_SCHEMAS[kind].saved),
  ...forEachKind('*List', (kind) => registry.ENTRY_SCHEMAS[kind].list),
  StoredPodSettings: agentPodSettingsSchema,
  EntryUser: registry.entryUserSchema,
  EntryUsers: registry.entryUsersSchema,
  EntryVersion: registry.entryVersionSchema,
  EntryVersionPage: registry.entryVersionPageSchema,
  EntryDiff: registry.entryDiffSchema,
  ApplyResult: definitions.applyResultSchema,
  AppliedChange: definitions.definitionOutcomeSchema,
  ExportedDefinitions: definitions.exportedDefinitionsSchema,
  ServiceHealth: dashboard.serviceHealthSchema,

  SessionPage: sessions.sessionPageSchema,
  SessionMatch: sessions.sessionPageSchema.shape.sessions.element,
  Session: sessions.identifiedSchema.shape.sessions.element,
  SessionDetail: sessions.sessionDetailSchema,
  SessionSummary: sessions.summarySchema,
  SessionActivity: sessions.activitySchema,
  TranscriptPage: sessions.transcriptPageSchema,
  TranscriptEntry: sessions.transcriptPageSchema.shape.entries.element,
  Checklist: sessions.checklistSchema,
  NotePage: sessions.notePageSchema,
  CommitPage: sessions.commitPageSchema,
  IdentifiedSessions: sessions.identifiedSchema,
  ImportResult: sessions.importedSchema,
  RefreshResult: sessions.refreshedSchema,
  Tag: sessions.tagSchema,
  TagList: sessions.tagListSchema,
  TagCounts: sessions.tagCountsSchema,

  Trigger: triggers.triggerSchema,
  TriggerPage: triggers.triggerPageSchema,
  TriggerReceipt: triggers.triggerReceiptSchema,
  SchedulePreview: triggers.schedulePreviewSchema,
  Webhook: webhooks.webhookSchema,
  WebhookList: webhooks.webhookListSchema,
  WebhookDelivery: webhooks.deliverySchema,
  DeliveryPage: webhooks.deliveryPageSchema,

  ChatCompletion: chat.completionSchema,
  ChatError: chat.chatErrorSchema,
  Model: chat.modelSchema,
  ModelList: chat.modelListSchema,

  Viewer: dashboard.viewerSchema,
  Workload: dashboard.workloadSchema,
  Overview: dashboard.overviewSchema,
  Liveness: livenessSchema,
  Readiness: readinessSchema,
  Diagnosis: diagnosisSchema,
  Check: checkSchema,

  Acknowledgement: agentAnswers.acknowledgementSchema,
  CheckInAnswer: agentAnswers.checkInAnswerSchema,
  CallbackAnswer: agentAnswers.callbackAnswerSchema,
  Inbox: agentAnswers.inboxSchema,
  Offer: offerSchema,
  AcceptedOffer: acceptedOfferSchema,
};
