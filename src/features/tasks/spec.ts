import { StepError } from '../../contract/workflow/errors.js';
import { LIMITS } from '../../contract/api/limits.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';

export const REQUEST_LOST =
  'The database was restored to a time before this task, so its request is lost and it cannot be launched. Submit it again.';

export function specOf(task: Pick<TaskRow, 'spec'>): TaskSpec {
  if (!task.spec) throw new StepError('InvalidTaskError', 'The task was refused, and has nothing to run.');
  return task.spec;
}

/**
 * How long the runtime lets an attempt run. Its deadline can only shrink, and cannot know how often the agent will wait
 * for a person. So where those waits do not count, it leaves room for them, and the runner keeps the time.
 */
export function runtimeTimeoutOf({ timeoutSeconds, inputTimeoutSeconds }: TaskSpec): number {
  return timeoutSeconds + (inputTimeoutSeconds ? LIMITS.timeoutSeconds : 0);
}
