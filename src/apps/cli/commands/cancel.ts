import type { Longhaul } from '../../../client/longhaul.js';
import type { BulkCancel, BulkCancelRequest } from '../../../contract/api/task-filter.js';
import { CliError } from '../cli-error.js';
import { requireConsent, willAsk } from '../confirm.js';
import { connect } from '../connect.js';
import { findTask, withWholeSessionId } from '../ids.js';
import { plural, print, printJson, printNotice, taskTable, type JsonOption } from '../output.js';
import { filterOf, type FilterOptions } from '../task-filter.js';

export interface CancelOptions extends JsonOption, FilterOptions {
  all?: boolean;
  dryRun?: boolean;
  yes?: boolean;
}

function describeMatches({ matched, running, tasks }: BulkCancel): string {
  if (matched === 0) return 'No active task matches.';
  const more = matched > tasks.length ? `\nand ${matched - tasks.length} more` : '';
  return `${taskTable(tasks)}${more}\nThe filter matches ${plural(matched, 'task')}: ${running} running, ${matched - running} waiting.`;
}

async function cancelMatching(client: Longhaul, request: BulkCancelRequest, options: CancelOptions): Promise<void> {
  const { json, dryRun } = options;
  const preview = await client.cancelMatching({ ...request, dry_run: true });
  if (dryRun || preview.matched === 0) return json ? printJson(preview) : print(describeMatches(preview));
  if (!json || willAsk(options)) printNotice(describeMatches(preview));
  await requireConsent(`Cancel ${plural(preview.matched, 'task')}?`, options, 'Nothing was cancelled.');
  const result = await client.cancelMatching({ ...request, as_of: preview.as_of });
  return json ? printJson(result) : print(`Cancelling ${plural(result.cancelled, 'task')}.`);
}

export async function cancel(id: string | undefined, options: CancelOptions): Promise<void> {
  const { json, all, dryRun } = options;
  const client = connect();
  const filter = filterOf(await withWholeSessionId(client, options));
  if ((id !== undefined) === Boolean(filter ?? all))
    throw new CliError(
      'usage',
      "Give either a task's id, or filters such as --status queued. --all cancels every active task.",
    );
  // The API refuses the status of an ended task, and names those that it takes.
  if (id === undefined) return cancelMatching(client, { ...filter, all } as BulkCancelRequest, options);
  const found = await findTask(client, id);
  if (dryRun) return json ? printJson(found) : print(taskTable([found]));
  const task = await client.cancel(found.task_id);
  return json ? printJson(task) : print(`Cancelling ${task.task_id}.`);
}
