import type { Longhaul } from '../../../client/longhaul.js';
import { connect } from '../connect.js';
import { findTask, withWholeSessionId } from '../ids.js';
import { ignoreMissingRoute } from '../older-servers.js';
import type { PageOptions } from '../options.js';
import { describeChanges, describeCheck, describePush, isCheck, type Check } from '../outcome.js';
import {
  describeStatus,
  fieldTable,
  print,
  printJson,
  printNextCursor,
  printYaml,
  taskTable,
  warningsOf,
  type JsonOption,
} from '../output.js';
import { describeOptions, replyCommand } from '../question.js';
import { revealed } from '../safe-text.js';
import { filterOf, type FilterOptions } from '../task-filter.js';
import { describePhases, describeTotals } from '../timings.js';

export type ListOptions = JsonOption & FilterOptions & PageOptions;

export async function list({ json, limit, cursor, ...options }: ListOptions): Promise<void> {
  const client = connect();
  const filter = filterOf(await withWholeSessionId(client, options));
  const page = await client.list({ ...filter, limit, cursor });
  if (json) return printJson(page);
  if (page.tasks.length === 0)
    return print(filter || cursor ? 'No tasks match.' : 'No tasks. Try: longhaul run "echo hello"');
  print(taskTable(page.tasks));
  printNextCursor(page.next_cursor);
}

/** A task's events can be many, so they are read only if it has a set-up or a check. A 0.1 server has neither. */
async function checksOf(client: Longhaul, id: string): Promise<Check[]> {
  const resolved = await client.request(id).catch(ignoreMissingRoute);
  return (resolved?.setup ?? resolved?.verify) ? (await client.events(id)).filter(isCheck) : [];
}

export async function status(id: string, { json }: JsonOption): Promise<void> {
  const client = connect();
  const task = await findTask(client, id);
  if (json) return printJson(task);
  const { workspace, question } = task;
  const spent = await client.timings(task.task_id).catch(ignoreMissingRoute);
  const fields = {
    Task: task.task_id,
    Name: task.name,
    Agent: task.agent && `${task.agent}, version ${task.agent_version}`,
    Model: task.model,
    Tag: task.tags,
    Status: `${describeStatus(task)}${task.parked ? ' (parked)' : ''}`,
    Warning: warningsOf(task),
    Waiting: task.message,
    Question: question && [revealed(question.text), ...describeOptions(question)].join('\n'),
    Answer: question && replyCommand(task.task_id, question),
    'Cancelled by': task.cancelled_by,
    Error: task.error,
    Attempts:
      task.attempts.length > 1
        ? task.attempts
            .map(({ attempt, reason, parked }) => `${attempt}: ${reason ?? (parked ? 'parked' : 'under way')}`)
            .join(', ')
        : null,
    Created: task.created_at,
    Started: task.started_at,
    Ended: task.completed_at,
    Time: spent && describeTotals(spent),
    'Exit code': task.exit_code,
    Repository: workspace?.repo,
    Base: workspace?.base_sha,
    Head: workspace?.head_sha,
    Changes: workspace && describeChanges(workspace),
    Pushed: workspace && describePush(workspace),
    Tokens: task.tokens_used,
    Cost: task.cost_usd === null ? null : `$${task.cost_usd.toFixed(4)}`,
    Session: task.session_id,
    Workflow: task.workflow_id,
    Temporal: task.temporal_url,
    Trace: spent?.trace_id,
  };
  print(fieldTable(fields));
  const checks = await checksOf(client, task.task_id);
  // Only a failure of the last check explains the task's status. The log has the output of the others.
  const lines = checks.map((check) => describeCheck(check, { withOutput: !check.passed && check === checks.at(-1) }));
  if (lines.length > 0) print(`\n${lines.join('\n')}`);
  if (task.result_text) print(`\n${task.result_text.trimEnd()}`);
}

export async function timings(id: string, { json }: JsonOption): Promise<void> {
  const client = connect();
  const spent = await client.timings((await findTask(client, id)).task_id);
  return json ? printJson(spent) : print(describePhases(spent));
}

export async function request(id: string, { json }: JsonOption): Promise<void> {
  const client = connect();
  const resolved = await client.request((await findTask(client, id)).task_id);
  return json ? printJson(resolved) : printYaml(resolved);
}
