import { ApiError, type ApiErrorCode } from '../../contract/api/errors.js';
import { isObject } from '../../lib/text.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { submitTask, type SubmitDeps } from '../submission/submit.js';
import { findTask, requireTask } from '../tasks/store/reads.js';
import type { Wait } from './step.js';

const RETRY_DELAY_MS = 5000;
/** How long after its firing a trigger waits for a service that is down. */
const OUTAGE_TIMEOUT_MS = 3_600_000;

type SubmitResult =
  | { outcome: 'submitted'; task: TaskRow }
  | { outcome: 'delayed'; message: string; wait: Wait }
  | { outcome: 'rejected'; message: string; code: ApiErrorCode };

export function describeEnding({ reason, error, exit_code }: TaskRow): string {
  return `${reason}${exit_code ? ` with exit code ${exit_code}` : ''}${error ? `: ${error}` : '.'}`;
}

function isRetryable({ code }: ApiError, { fired_at }: TriggerRow): boolean {
  if (code === 'queue_full') return true;
  // After a restart, a service may come up later than the timer that needs it.
  return code === 'dependency_unavailable' && (!fired_at || Date.now() - fired_at.getTime() < OUTAGE_TIMEOUT_MS);
}

/** Submits one of a trigger's tasks, unless it exists already. */
export async function submitOnce(
  deps: SubmitDeps,
  trigger: TriggerRow,
  taskId: string,
  fields: Record<string, unknown> | undefined,
): Promise<SubmitResult> {
  const { db } = deps;
  const existing = await findTask(db, taskId);
  if (existing) return { outcome: 'submitted', task: existing };
  const metadata = { ...(isObject(fields?.metadata) && fields.metadata), trigger_id: trigger.trigger_id };
  const request = { ...fields, metadata, task_id: taskId, force: true };
  // A check is named after its command, which must stay out of Temporal's history.
  const nameIsDerived = taskId === trigger.check_task_id;
  try {
    await submitTask(deps, request, trigger.created_by ?? 'trigger', { nameIsDerived });
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const { code, message, details } = error;
    if (isRetryable(error, trigger))
      return { outcome: 'delayed', message, wait: { until: Date.now() + RETRY_DELAY_MS } };
    // A concurrent run of this step may have submitted the task first.
    if (!(await findTask(db, taskId)))
      return { outcome: 'rejected', message: details.validationErrors?.join('; ') ?? message, code };
  }
  return { outcome: 'submitted', task: await requireTask(db, taskId) };
}
