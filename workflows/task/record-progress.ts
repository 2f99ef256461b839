import { tryLocalFirst } from '../activity-calls.js';
import type { Attempt } from './decide.js';
import { refOf, type Task } from './task.js';

type Progress =
  | { status: 'queued' | 'provisioning'; message: string | null }
  | { status: 'running'; message: null; startedAt: number };

/** Shows a change short of the ending in Temporal, and copies it to the task's record. */
export async function recordProgress(task: Task, attempt: Attempt, progress: Progress): Promise<void> {
  const { status, message } = progress;
  task.view.show({ status, message });
  const summary = status === 'running' ? 'Record that the agent runs' : 'Record why it waits';
  await tryLocalFirst(summary, (activities) => activities.recordProgress({ ...refOf(task, attempt), ...progress }));
}
