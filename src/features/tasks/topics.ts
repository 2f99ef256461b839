// A task's id is notified of its every change, down to each piece of its log. These topics wake their listeners less.
import type { Status } from '../../contract/api/statuses.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';

/** Notified when any task ends. */
export const ENDINGS_TOPIC = 'endings';
/** Notified when any task ends that someone has tried to cancel. */
export const CANCELS_TOPIC = 'cancels';

/** Notified when this task ends. */
export function endingTopic(taskId: string): string {
  return `ending/${taskId.toLowerCase()}`;
}

export function topicsOfEnding({ task_id, cancel_requested }: TaskRow, status: Status): string[] {
  const wasCancelled = cancel_requested || status === 'cancelled';
  return [task_id, endingTopic(task_id), ENDINGS_TOPIC, ...(wasCancelled ? [CANCELS_TOPIC] : [])];
}
