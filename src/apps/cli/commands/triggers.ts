import { Transport } from '../../../client/transport.js';
import type { Trigger, TriggerPage } from '../../../contract/api/triggers.js';
import { CRON_RULES } from '../../../contract/workflow/trigger-names.js';
import { parseDuration } from '../../../lib/quantities.js';
import { isUuid } from '../../../lib/text.js';
import { print, printJson, table, type JsonOption } from '../output.js';

const PATH = '/api/v1/triggers';

type Flags<Name extends string> = JsonOption & Partial<Record<Name, string>>;

export type ListOptions = Flags<'status' | 'limit' | 'cursor'>;
export type CreateOptions = Flags<
  'session' | 'agent' | 'model' | 'in' | 'until' | 'every' | 'timeout' | 'cron' | 'timeZone' | 'fallback'
>;

function secondsIn(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const milliseconds = parseDuration(/^\d+$/.test(text) ? `${text}s` : text);
  if (milliseconds === undefined)
    throw new Error(`--${flag} must be a duration such as 30s, 10m or 2h, not '${text}'.`);
  return milliseconds / 1000;
}

function statusOf({ status, paused }: Trigger): string {
  return paused && status === 'waiting' ? 'paused' : status;
}

function show(trigger: Trigger, { json }: JsonOption): void {
  if (json) return printJson(trigger);
  const fields = [
    ['Trigger', trigger.trigger_id],
    ['Mode', trigger.mode],
    ['Cron', trigger.cron && `${trigger.cron} (${trigger.time_zone})`],
    ['Read by', trigger.cron_meaning ? CRON_RULES[trigger.cron_meaning] : null],
    ['Status', statusOf(trigger)],
    ['Waiting', trigger.message],
    ['Next', trigger.next_at],
    ['Fire URL', trigger.fire_url],
    ['Session', trigger.session_id],
    ['Fell back', trigger.fallback_reason],
    ['Last check', trigger.check_task_id],
    ['Task', trigger.task_id],
    ['Error', trigger.error],
  ];
  print(table(fields.filter((row): row is string[] => row[1] !== null)));
  if (trigger.response_text) print(`\n${trigger.response_text.trimEnd()}`);
}

export async function create(prompt: string, options: CreateOptions): Promise<void> {
  const { agent, model, cron, fallback } = options;
  const body = {
    prompt,
    agent,
    model,
    fallback,
    cron,
    session_id: options.session,
    seconds: secondsIn('in', options.in),
    command: options.until,
    poll_interval: secondsIn('every', options.every),
    timeout_seconds: secondsIn('timeout', options.timeout),
    time_zone: options.timeZone,
  };
  show(await new Transport({}).json<Trigger>(PATH, { method: 'POST', body }), options);
}

export async function list({ json, ...query }: ListOptions): Promise<void> {
  const page = await new Transport({}).json<TriggerPage>(PATH, { query });
  if (json) return printJson(page);
  if (page.triggers.length === 0)
    return print(
      query.status
        ? 'No triggers match.'
        : 'No active triggers. Try: longhaul triggers create --agent shell --in 1m date',
    );
  const rows = page.triggers.map((trigger) => [
    trigger.trigger_id,
    trigger.mode,
    statusOf(trigger),
    trigger.next_at ? `${trigger.next_at.slice(0, 19)}Z` : '-',
    trigger.name.replace(/\s/g, ' '),
  ]);
  print(table([['ID', 'MODE', 'STATUS', 'NEXT', 'NAME'], ...rows]));
  if (page.next_cursor) print(`There are more: add --cursor ${page.next_cursor}`);
}

export async function runAction(action: string, id: string, options: JsonOption): Promise<void> {
  if (!isUuid(id)) throw new Error(`There is no trigger '${id}'.`);
  const method = { show: 'GET', cancel: 'DELETE' }[action];
  const path = method ? `${PATH}/${id}` : `${PATH}/${id}/${action}`;
  show(await new Transport({}).json<Trigger>(path, { method: method ?? 'POST' }), options);
}
