import { once } from 'node:events';
import { Longhaul, type TaskQuery } from '../../../client/longhaul.js';
import { LonghaulError } from '../../../client/transport.js';
import { describeChanges, describeCheck, describePush, isCheck, type Check } from '../outcome.js';
import { describeStatus, print, printJson, table, taskTable, warningsOf, type JsonOption } from '../output.js';
import { filterOf, type FilterOptions } from '../task-filter.js';
import { describePhases, describeTotals } from '../timings.js';

export type ListOptions = JsonOption & FilterOptions & Pick<TaskQuery, 'limit' | 'cursor'>;

export interface LogsOptions extends JsonOption {
  follow?: boolean;
  attempt?: number;
}

export async function list({ json, limit, cursor, ...options }: ListOptions): Promise<void> {
  const filter = filterOf(options);
  const page = await new Longhaul().list({ ...filter, limit, cursor });
  if (json) return printJson(page);
  if (page.tasks.length === 0)
    return print(filter || cursor ? 'No tasks match.' : 'No tasks. Try: longhaul run "echo hello"');
  print(taskTable(page.tasks));
  if (page.next_cursor) print(`There are more: add --cursor ${page.next_cursor}`);
}

/** For a route that an older server lacks. */
function ignoreMissingRoute(error: unknown): undefined {
  const code = error instanceof LonghaulError ? error.code : undefined;
  if (code !== 'not_found' && code !== 'route_not_found') throw error;
}

/** A task's events can be many, so they are read only if it has a set-up or a check. A 0.1 server has neither. */
async function checksOf(client: Longhaul, id: string): Promise<Check[]> {
  const resolved = await client.request(id).catch(ignoreMissingRoute);
  return (resolved?.setup ?? resolved?.verify) ? (await client.events(id)).filter(isCheck) : [];
}

export async function status(id: string, { json }: JsonOption): Promise<void> {
  const client = new Longhaul();
  const task = await client.find(id);
  if (json) return printJson(task);
  const { workspace } = task;
  const spent = await client.timings(task.task_id).catch(ignoreMissingRoute);
  const fields = {
    Task: task.task_id,
    Name: task.name,
    Agent: task.agent && `${task.agent}, version ${task.agent_version}`,
    Model: task.model,
    Status: describeStatus(task),
    Warning: warningsOf(task),
    Waiting: task.message,
    Question: task.question?.text,
    Error: task.error,
    Attempts:
      task.attempts.length > 1
        ? task.attempts.map(({ attempt, reason }) => `${attempt}: ${reason ?? 'under way'}`).join(', ')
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
  const rows = Object.entries(fields).flatMap(([name, value]) =>
    [value ?? []].flat().map((item) => [name, String(item)]),
  );
  print(table(rows));
  const checks = await checksOf(client, task.task_id);
  // Only a failure of the last check explains the task's status. The log has the output of the others.
  const lines = checks.map((check) => describeCheck(check, { withOutput: !check.passed && check === checks.at(-1) }));
  if (lines.length > 0) print(`\n${lines.join('\n')}`);
  if (task.result_text) print(`\n${task.result_text.trimEnd()}`);
}

export async function timings(id: string, { json }: JsonOption): Promise<void> {
  const client = new Longhaul();
  const spent = await client.timings((await client.find(id)).task_id);
  return json ? printJson(spent) : print(describePhases(spent));
}

export async function request(id: string, { json }: JsonOption): Promise<void> {
  const client = new Longhaul();
  const resolved = await client.request((await client.find(id)).task_id);
  if (json) return printJson(resolved);
  const { stringify } = await import('yaml');
  print(stringify(resolved, { lineWidth: 0 }).trimEnd());
}

export async function logs(anyId: string, { json, follow, attempt }: LogsOptions): Promise<void> {
  const client = new Longhaul();
  const { task_id: id } = await client.find(anyId);
  if (json && !follow) return printJson({ task_id: id, log: await client.logs(id, { attempt }) });
  const decoder = new TextDecoder();
  for await (const bytes of client.streamLogs(id, { follow, attempt })) {
    const output = json ? `${JSON.stringify({ task_id: id, log: decoder.decode(bytes, { stream: true }) })}\n` : bytes;
    if (!process.stdout.write(output)) await once(process.stdout, 'drain');
  }
}
