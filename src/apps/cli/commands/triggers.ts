import type { Trigger, TriggerPage } from '../../../contract/api/triggers.js';
import { CRON_RULES } from '../../../contract/workflow/trigger-names.js';
import { connect } from '../connect.js';
import { findTriggerId, withWholeSessionId } from '../ids.js';
import type { PageOptions } from '../options.js';
import {
  fieldTable,
  oneLine,
  print,
  printJson,
  printNextCursor,
  printWarnings,
  shortTime,
  table,
  type JsonOption,
} from '../output.js';

const PATH = '/api/v1/triggers';

const ROUTES = {
  show: { method: 'GET', path: '' },
  cancel: { method: 'DELETE', path: '' },
  fire: { method: 'POST', path: '/fire' },
  pause: { method: 'POST', path: '/pause' },
  resume: { method: 'POST', path: '/resume' },
  reissue: { method: 'POST', path: '/fire-url' },
};

type Flags<Name extends string, Value> = Partial<Record<Name, Value>>;

export type ListOptions = JsonOption & PageOptions & Flags<'status' | 'session' | 'runsOf', string>;
export type CreateOptions = JsonOption &
  Flags<'name' | 'slug' | 'session' | 'agent' | 'model' | 'until' | 'cron' | 'timeZone' | 'fallback', string> &
  Flags<'in' | 'every' | 'timeout', number> &
  Flags<'reusable' | 'passBody' | 'paused', boolean>;

function statusOf({ status, paused, message, last_run: run }: Trigger): string {
  const state = paused && status === 'waiting' ? 'paused' : status;
  if (run?.status === 'failed') return `${state} (last run failed)`;
  return (message ?? run?.message) ? `${state} (held)` : state;
}

function show(trigger: Trigger, { json }: JsonOption): void {
  if (json) return printJson(trigger);
  const { last_run: run } = trigger;
  const fields = {
    Trigger: trigger.trigger_id,
    Name: trigger.name,
    Slug: trigger.slug,
    Mode: `${trigger.mode}${trigger.reusable ? ', reusable' : ''}`,
    Cron: trigger.cron && `${trigger.cron} (${trigger.time_zone})`,
    Meaning: trigger.description,
    'Read by': trigger.cron_meaning && CRON_RULES[trigger.cron_meaning],
    Status: statusOf(trigger),
    Waiting: trigger.message,
    Next: trigger.next_times?.length ? trigger.next_times : trigger.next_at,
    'Fire URL': trigger.fire_url,
    'Last run': run && [run.trigger_id, run.status, run.error ?? run.message].filter(Boolean).join(': '),
    Session: trigger.session_id,
    'Fell back': trigger.fallback_reason,
    'Last check': trigger.check_task_id,
    Task: trigger.task_id,
    'Cancelled by': trigger.cancelled_by,
    Error: trigger.error,
  };
  print(fieldTable(fields));
  if (trigger.response_text) print(`\n${trigger.response_text.trimEnd()}`);
  printWarnings(trigger.warnings);
}

export async function create(prompt: string, given: CreateOptions): Promise<void> {
  const client = connect();
  const options = await withWholeSessionId(client, given);
  const { name, slug, agent, model, cron, fallback, reusable, paused } = options;
  const body = {
    prompt,
    name,
    slug,
    agent,
    model,
    fallback,
    cron,
    reusable,
    paused,
    session_id: options.session,
    seconds: options.in,
    command: options.until,
    poll_interval: options.every,
    timeout_seconds: options.timeout,
    time_zone: options.timeZone,
    pass_body: options.passBody,
  };
  show(await client.transport.json<Trigger>(PATH, { method: 'POST', body }), options);
}

export async function list(options: ListOptions): Promise<void> {
  const client = connect();
  const { json, session, runsOf, ...paging } = await withWholeSessionId(client, options);
  const runs = runsOf === undefined ? {} : { schedule_id: await findTriggerId(client, runsOf), status: 'all' };
  const page = await client.transport.json<TriggerPage>(PATH, { query: { ...runs, ...paging, session_id: session } });
  if (json) return printJson(page);
  if (page.triggers.length === 0)
    return print(
      (options.status ?? session ?? runsOf)
        ? 'No triggers match.'
        : 'No active triggers. Try: longhaul triggers create --agent shell --in 1m date',
    );
  const rows = page.triggers.map((trigger) => [
    trigger.trigger_id,
    trigger.schedule_id ? 'run' : trigger.mode,
    statusOf(trigger),
    trigger.next_at ? shortTime(trigger.next_at) : '-',
    // The slug has no column of its own, because scripts count on the places of the others.
    oneLine(trigger.slug && trigger.slug !== trigger.name ? `${trigger.slug}: ${trigger.name}` : trigger.name),
  ]);
  print(table([['ID', 'MODE', 'STATUS', 'NEXT', 'NAME'], ...rows]));
  printNextCursor(page.next_cursor);
}

export async function runAction(action: keyof typeof ROUTES, id: string, options: JsonOption): Promise<void> {
  const client = connect();
  const { method, path } = ROUTES[action];
  show(await client.transport.json<Trigger>(`${PATH}/${await findTriggerId(client, id)}${path}`, { method }), options);
}
