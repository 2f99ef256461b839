// A controller is the program that submitted a task with a `callback_url`. A separate workflow posts the ending.
import type { WorkflowStartOptions } from '@temporalio/client';
import { LIMITS } from '../../contract/api/limits.js';
import { isEnded, type EndedStatus } from '../../contract/api/statuses.js';
import type { CallbackPayload } from '../../contract/runner/callback.js';
import { signCallback } from '../../contract/runner/signing.js';
import { NOTIFY_CONTROLLER, notifyWorkflowIdFor, SIGNATURE_HEADER } from '../../contract/workflow/names.js';
import { stringifyExact } from '../../lib/exact-json.js';
import { truncate } from '../../lib/text.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { withHostLimit } from '../../platform/http/host-limits.js';
import { guardedPost, type PostResult } from '../../platform/http/post.js';
import { callTemporal, startUnlessExists } from '../../platform/temporal/calls.js';
import type { Temporal } from '../../platform/temporal/connect.js';
import type { Deps } from '../deps.js';
import { findSealedInputs } from './store/inputs.js';
import { findTask } from './store/reads.js';

const TIMEOUT_MS = 15_000;

export interface Delivery extends PostResult {
  /** Frozen: this is an activity's result, which histories hold. */
  outcome: 'taken' | 'refused' | 'task deleted' | 'try again';
}

/** Returns false if the reuse policy forbids the start. */
async function startNotifier(
  temporal: Temporal,
  taskId: string,
  workflowIdReusePolicy: WorkflowStartOptions['workflowIdReusePolicy'],
): Promise<boolean> {
  const handle = await startUnlessExists(temporal, () =>
    temporal.workflow.start(NOTIFY_CONTROLLER, {
      taskQueue: temporal.queueName,
      workflowId: notifyWorkflowIdFor(taskId),
      workflowIdReusePolicy,
      args: [taskId],
    }),
  );
  return handle !== undefined;
}

/** Starts the workflow that notifies the controller, for a task whose own workflow will not. A repeat does nothing. */
export async function ensureControllerNotified(
  { temporal }: Deps<'temporal'>,
  { task_id, spec, created_at }: TaskRow,
): Promise<void> {
  if (!spec?.callbackUrl || (await startNotifier(temporal, task_id, 'REJECT_DUPLICATE'))) return;
  const { startTime } = await callTemporal(temporal, () =>
    temporal.workflow.getHandle(notifyWorkflowIdFor(task_id)).describe(),
  );
  // A notifier that is older than the task belongs to a deleted task with the same id.
  if (startTime < created_at) await startNotifier(temporal, task_id, 'ALLOW_DUPLICATE');
}

/** A missing value is left out, because a strict receiver accepts null only for the exit code. */
function toCallbackPayload(task: TaskRow, status: EndedStatus): CallbackPayload {
  return {
    task_id: task.task_id,
    status,
    exit_code: task.exit_code,
    result_key: task.result_key ?? undefined,
    log_stream: task.log_stream ?? undefined,
    error_message: task.error ? truncate(task.error, LIMITS.errorCharacters) : undefined,
    result_metadata: task.result_metadata ?? undefined,
    completed_at: task.completed_at?.toISOString(),
  };
}

/** Makes one try at posting the ending to the request's `callback_url`. */
export async function postEnding(
  { db, keyring, settings }: Deps<'db' | 'keyring' | 'settings'>,
  taskId: string,
): Promise<Delivery> {
  const task = await findTask(db, taskId);
  const url = task?.spec?.callbackUrl;
  if (!task || !url) return { outcome: 'task deleted' };
  if (!isEnded(task.status)) return { outcome: 'try again', error: 'The ending is not yet recorded.' };
  const inputs = await findSealedInputs(db, taskId);
  if (!inputs) return { outcome: 'task deleted' };
  const sealed = inputs.sealed_callback_token;
  const body = stringifyExact(toCallbackPayload(task, task.status));
  const headers = {
    ...(sealed && { authorization: `Bearer ${keyring.open(sealed, { kind: 'callbackToken', id: taskId })}` }),
    ...(settings.callbackSigningKey && { [SIGNATURE_HEADER]: signCallback(settings.callbackSigningKey, taskId, body) }),
  };
  const answer = await withHostLimit(url, () => guardedPost(settings, { url, headers, body, timeoutMs: TIMEOUT_MS }));
  const { status, error, forbidden } = answer;
  if (!error) return { outcome: 'taken', status };
  const isFinal = forbidden || (status !== undefined && status < 500 && status !== 408 && status !== 429);
  return { ...answer, outcome: isFinal ? 'refused' : 'try again' };
}
