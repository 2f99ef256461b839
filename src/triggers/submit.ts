import { Refusal } from '../contract/errors.js';
import { isObject } from '../contract/text.js';
import type { TaskRow } from '../db/schema.js';
import type { TriggerRow } from '../db/tables/triggers.js';
import { submitTask } from '../tasks/intake/submit.js';
import { findTask, requireTask } from '../tasks/rows.js';
import type { Services } from '../tasks/services.js';
import type { Change } from './rows.js';

const BUSY_WAIT_MS = 5000;
const SERVICE_PATIENCE_MS = 3_600_000;

/** When to look again, in epoch milliseconds; null waits for news alone. */
export interface Wait {
  until: number | null;
}

/** A step either waits, or changes the trigger so that the next step can follow at once. */
export type Step = Promise<Wait | Change>;

export type Submitted = { task: TaskRow } | { busy: string; wait: Wait } | { refused: string };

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
    if (!(error instanceof Refusal)) throw error;
    // After a restart, a service may well come up later than the timer that needs it.
    const mayRecover =
      error.status === 422 && Date.now() - (trigger.fired_at?.getTime() ?? Date.now()) < SERVICE_PATIENCE_MS;
    if (error.status === 429 || mayRecover) return { busy: error.message, wait: { until: Date.now() + BUSY_WAIT_MS } };
    // A copy of this step may have been quicker.
    if (!(await findTask(db, taskId))) return { refused: error.details.validationErrors?.join('; ') ?? error.message };
  }
  return { task: await requireTask(db, taskId) };
}
