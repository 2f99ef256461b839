import { StepError } from '../../contract/workflow/errors.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';

export function specOf(task: Pick<TaskRow, 'spec'>): TaskSpec {
  if (!task.spec) throw new StepError('InvalidTaskError', 'The task was refused, and has nothing to run.');
  return task.spec;
}
