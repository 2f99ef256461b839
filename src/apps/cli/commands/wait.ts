import type { TaskRecord } from '../../../contract/api/record.js';
import { isEnded } from '../../../contract/api/statuses.js';
import { abortAfter } from '../../../lib/timing.js';
import { CliError } from '../cli-error.js';
import { connect } from '../connect.js';
import { outcomeOf, setExitCode, type ExitCodeOption } from '../exit-codes.js';
import { findTask } from '../ids.js';
import { describeStatus, print, printJson, table, type JsonOption } from '../output.js';

export interface WaitOptions extends JsonOption, ExitCodeOption {
  /** In seconds; 0 means no limit. */
  timeout?: number;
}

function describeEnding(task: TaskRecord): string {
  return table([[task.task_id, `${describeStatus(task)}${task.error ? `: ${task.error}` : ''}`]]);
}

/** The first task that did not complete decides the exit code. */
export async function wait(ids: string[], options: WaitOptions): Promise<void> {
  const client = connect();
  const tasks: TaskRecord[] = [];
  for (const id of ids) tasks.push(await findTask(client, id));
  const signal = options.timeout ? abortAfter(new AbortController().signal, options.timeout * 1000) : undefined;
  let unsuccessful: TaskRecord | undefined;
  for (const task of tasks) {
    const { task_id } = task;
    const ended = isEnded(task.status)
      ? task
      : await client.wait(task_id, { signal }).catch((error: unknown) => {
          if (!signal?.aborted) throw error;
          throw new CliError('wait_timeout', `Task ${task_id} has not ended in time, and goes on.`, { task_id });
        });
    if (options.json) printJson(ended);
    else print(describeEnding(ended));
    if (ended.status !== 'completed') unsuccessful ??= ended;
  }
  if (unsuccessful) setExitCode(outcomeOf(unsuccessful), options);
}
