import { StepError } from '../../contract/workflow/errors.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';

export const REQUEST_LOST =
  'The database was restored to a time before this task, so its request is lost and it cannot be launched. Submit it again.';

export function specOf(task: Pick<TaskRow, 'spec'>): TaskSpec {
  if (!task.spec) throw new StepError('InvalidTaskError', 'The task was refused, and has nothing to run.');
  return task.spec;
}
