import type { QueueStatus } from '../../../contract/api/queue.js';
import { abortAfter } from '../../../lib/timing.js';
import { CliError } from '../cli-error.js';
import { connect } from '../connect.js';
import { noticesUnless, oneLine, plural, print, printJson, table, type JsonOption } from '../output.js';

export interface PauseOptions extends JsonOption {
  reason?: string;
}

export interface DrainOptions extends PauseOptions {
  /** In seconds; 0 means no limit. */
  timeout?: number;
}

function describeQueue(queue: QueueStatus): string {
  const { paused, paused_at, paused_by, reason, drained } = queue;
  const state = paused ? `paused${drained ? ' and drained' : ''}` : 'open';
  return table([
    ['Queue', state],
    ...(paused ? [['Paused', `${paused_at?.slice(0, 19)}Z by ${paused_by}`]] : []),
    ...(reason ? [['Reason', reason]] : []),
    ['Running', `${queue.running} of at most ${queue.max_concurrent}`],
    ['Waiting', `${queue.waiting} of at most ${queue.max_queued}`],
  ]);
}

function describeRunning({ running, running_tasks: tasks }: QueueStatus): string {
  const rows = tasks.map(({ task_id, name, status, needs_input }) => [
    `  ${task_id}`,
    needs_input ? 'needs an answer' : status,
    oneLine(name),
  ]);
  return table(rows) + (running > tasks.length ? `\n  and ${running - tasks.length} more` : '');
}

function show(queue: QueueStatus, { json }: JsonOption): void {
  return json ? printJson(queue) : print(describeQueue(queue));
}

export async function status(options: JsonOption): Promise<void> {
  show(await connect().queue(), options);
}

export async function pause({ reason, json }: PauseOptions): Promise<void> {
  show(await connect().pauseQueue({ reason }), { json });
}

export async function resume(options: JsonOption): Promise<void> {
  show(await connect().resumeQueue(), options);
}

/** Progress goes to standard error. However the wait ends, the queue stays paused. */
export async function drain({ reason, timeout, json }: DrainOptions): Promise<void> {
  const signal = timeout ? abortAfter(new AbortController().signal, timeout * 1000) : undefined;
  const notify = noticesUnless(json);
  let last: QueueStatus | undefined;
  const onProgress = (queue: QueueStatus): void => {
    const count = plural(queue.running, 'task');
    if (!last) notify(`The queue is paused. Waiting for ${count}:\n${describeRunning(queue)}`);
    else if (queue.running !== last.running) notify(`Waiting for ${count}.`);
    last = queue;
  };
  try {
    show(await connect().drainQueue({ reason, signal, onProgress }), { json });
  } catch (error) {
    if (!signal?.aborted) throw error;
    if (json && last) printJson(last);
    const message = last
      ? `The queue was not drained in time, and stays paused. Wait again, or cancel what still runs:\n${describeRunning(last)}`
      : 'The API did not answer in time. `longhaul queue` shows whether the queue is paused.';
    throw new CliError('wait_timeout', message);
  }
}
