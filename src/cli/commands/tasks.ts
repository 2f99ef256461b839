import { once } from 'node:events';
import { Longhaul, type TaskQuery } from '../../client/longhaul.js';
import { describeStatus, print, printJson, table, type JsonOption } from '../output.js';

export type ListOptions = JsonOption & TaskQuery;

export interface LogsOptions extends JsonOption {
  follow?: boolean;
  attempt?: number;
}

export async function list({ json, ...query }: ListOptions): Promise<void> {
  const page = await new Longhaul().list(query);
  if (json) return printJson(page);
  if (page.tasks.length === 0)
    return print(
      query.status || query.agent || query.cursor ? 'No tasks match.' : 'No tasks. Try: longhaul run "echo hello"',
    );
  const rows = page.tasks.map((task) => [
    task.task_id,
    describeStatus(task),
    task.agent ?? '-',
    `${task.created_at.slice(0, 19)}Z`,
    task.name.replace(/\s/g, ' '),
  ]);
  print(table([['ID', 'STATUS', 'AGENT', 'CREATED', 'NAME'], ...rows]));
  if (page.next_cursor) print(`There are more: add --cursor ${page.next_cursor}`);
}

export async function status(id: string, { json }: JsonOption): Promise<void> {
  const task = await new Longhaul().get(id);
  if (json) return printJson(task);
  const fields = {
    Task: task.task_id,
    Name: task.name,
    Agent: task.agent && `${task.agent}, version ${task.agent_version}`,
    Status: describeStatus(task),
    Waiting: task.message,
    Question: task.question?.text ?? null,
    Error: task.error,
    Attempts:
      task.attempts.length > 1
        ? task.attempts.map(({ attempt, reason }) => `${attempt}: ${reason ?? 'under way'}`).join(', ')
        : null,
    Created: task.created_at,
    Started: task.started_at,
    Ended: task.completed_at,
    'Exit code': task.exit_code,
    Tokens: task.tokens_used,
    Cost: task.cost_usd === null ? null : `$${task.cost_usd.toFixed(4)}`,
    Session: task.session_id,
    Temporal: task.temporal_url,
  };
  print(table(Object.entries(fields).flatMap(([name, value]) => (value === null ? [] : [[name, String(value)]]))));
  if (task.result_text) print(`\n${task.result_text.trimEnd()}`);
}

export async function logs(id: string, { json, follow, attempt }: LogsOptions): Promise<void> {
  const client = new Longhaul();
  if (json && !follow) return printJson({ task_id: id, log: await client.logs(id, { attempt }) });
  const decoder = new TextDecoder();
  for await (const bytes of client.streamLogs(id, { follow, attempt })) {
    const output = json ? `${JSON.stringify({ task_id: id, log: decoder.decode(bytes, { stream: true }) })}\n` : bytes;
    if (!process.stdout.write(output)) await once(process.stdout, 'drain');
  }
}

export async function cancel(id: string, { json }: JsonOption): Promise<void> {
  const task = await new Longhaul().cancel(id);
  return json ? printJson(task) : print(`Cancelling ${task.task_id}.`);
}
