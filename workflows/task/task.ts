import type { AttemptRef, TaskPlan } from '../../src/contract/workflow/progress.js';
import type { Attempt } from './decide.js';
import type { Inbox } from './inbox.js';
import type { StatusView } from './status-view.js';

/** An admitted task: what is to be done, what has happened to it, and what Temporal shows of it. */
export interface Task {
  readonly plan: TaskPlan;
  readonly inbox: Inbox;
  readonly view: StatusView;
}

export function refOf({ plan }: Task, attempt: Attempt): AttemptRef {
  return { taskId: plan.taskId, attempt: attempt.number };
}
