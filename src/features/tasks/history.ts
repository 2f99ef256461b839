// Prompts must stay out of Temporal's history. A task's default name is cut from its prompt, so history gets another.
import type { TaskRecord } from '../../contract/api/record.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { Deps } from '../deps.js';
import { toTaskRecord } from './records.js';
import { specOf } from './spec.js';
import { findTaskInputs } from './store/inputs.js';

/** Whether the user chose the task's name. For a task that 0.1 stored, only its request shows that. */
export async function hasGivenName(db: Db, task: TaskRow): Promise<boolean> {
  return specOf(task).hasGivenName ?? (await findTaskInputs(db, task.task_id))?.program.request?.name !== undefined;
}

/** The name for the workflow's summary, plan and result. */
export async function nameForHistory(db: Db, task: TaskRow): Promise<string> {
  // A direct start, which no API key created, has its whole request in history anyway.
  const isDirectStart = task.created_by === null;
  return isDirectStart || (await hasGivenName(db, task)) ? task.name : (task.agent ?? 'task');
}

/** The record that an activity may return to the task's workflow. */
export async function toHistoryRecord(deps: Deps<'db' | 'temporal' | 'settings'>, task: TaskRow): Promise<TaskRecord> {
  return toTaskRecord(deps, { ...task, name: await nameForHistory(deps.db, task) });
}
