import { ApiError, type ApiErrorCode } from '../../contract/api/errors.js';
import { isObject } from '../../lib/text.js';
import type { TaskRow } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Services } from '../services.js';
import { submitTask } from '../submission/submit.js';
import { findTask, requireTask } from '../tasks/store.js';
import type { Change } from './store.js';

const BUSY_WAIT_MS = 5000;
const SERVICE_TIMEOUT_MS = 3_600_000;

/** When to look again, in epoch milliseconds; null waits for news alone. */
export interface Wait {
  until: number | null;
}

/** A step either waits, or changes the trigger so that the next step can follow at once. */
export type Step = Promise<Wait | Change>;

export type Submitted = { task: TaskRow } | { busy: string; wait: Wait } | { refused: string; code: ApiErrorCode };

export function describeEnding({ reason, error, exit_code }: TaskRow): string {
  return `${reason}${exit_code ? ` with exit code ${exit_code}` : ''}${error ? `: ${error}` : '.'}`;
}

/** Submits one of a trigger's tasks, or finds it submitted. */
export async function submitOnce(
  services: Services,
  trigger: TriggerRow,
  taskId: string,
  fields: Record<string, unknown> | undefined,
): Promise<Submitted> {
  const { db } = services;
  const earlier = await findTask(db, taskId);
  if (earlier) return { task: earlier };
  const metadata = { ...(isObject(fields?.metadata) && fields.metadata), trigger_id: trigger.trigger_id };
  try {
    await submitTask(services, { ...fields, metadata, task_id: taskId, force: true }, trigger.created_by ?? 'trigger');
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    // After a restart, a service may well come up later than the timer that needs it.
    const mayRecover =
      error.code === 'dependency_unavailable' &&
      Date.now() - (trigger.fired_at?.getTime() ?? Date.now()) < SERVICE_TIMEOUT_MS;
    if (error.code === 'queue_full' || mayRecover)
      return { busy: error.message, wait: { until: Date.now() + BUSY_WAIT_MS } };
    // A copy of this step may have been quicker.
    if (!(await findTask(db, taskId)))
      return { refused: error.details.validationErrors?.join('; ') ?? error.message, code: error.code };
  }
  return { task: await requireTask(db, taskId) };
}
