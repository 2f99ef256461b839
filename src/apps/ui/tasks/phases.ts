import type { TaskRecord } from '../../../contract/api/record.js';
import type { Reason } from '../../../contract/api/statuses.js';
import { humanize } from '../lib/format.js';

interface Phase {
  label: string;
  at: string;
  reason?: Reason | null;
}

/** The steps of a task's timeline. */
export function phasesOf(task: TaskRecord): Phase[] {
  const phases: Phase[] = [{ label: 'Queued', at: task.created_at }];
  for (const [index, { attempt, launched_at, started_at, completed_at, reason, parked }] of task.attempts.entries()) {
    const again = task.attempts[index - 1]?.parked ? 'Continuing' : `Starting attempt ${attempt}`;
    phases.push({ label: attempt > 1 ? again : 'Starting', at: launched_at });
    if (started_at) phases.push({ label: 'Running', at: started_at });
    const gaveTheEnding = attempt === task.attempt && reason === task.reason;
    if (completed_at && parked) phases.push({ label: 'Parked for an answer', at: completed_at });
    else if (completed_at && !gaveTheEnding)
      phases.push({ label: `Attempt ${attempt} ended`, at: completed_at, reason });
  }
  if (task.question && !task.attempts.at(-1)?.parked)
    phases.push({ label: 'Waiting for an answer', at: task.question.since });
  if (task.completed_at) phases.push({ label: humanize(task.status), at: task.completed_at, reason: task.reason });
  return phases;
}
