import type { LastRun, Trigger, TriggerPage, TriggerQuery } from '../../contract/api/triggers.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { loadCatalog, type Catalog } from '../registry/catalog.js';
import { findEntries, type Entry } from '../registry/entries.js';
import { faultsOf } from '../registry/problems.js';
import { previewOf } from './cron/preview.js';
import { findTasksOf } from './queries.js';
import { findLastRuns, findTriggers, hasRuns, isSchedule } from './store.js';

/** What the records of some triggers need from other rows. */
interface Related {
  lastRuns: Map<string, TriggerRow>;
  tasks: Map<string, { needsInput: boolean }>;
  /** The agents of the waiting triggers. The catalog is loaded only if there is one. */
  agents: Map<string, Entry<'agents'>>;
  catalog: Catalog | undefined;
}

const iso = (time: Date | null): string | null => time?.toISOString() ?? null;

async function findRelated(db: Db, rows: TriggerRow[]): Promise<Related> {
  const idsWithRuns = rows.filter(hasRuns).map(({ trigger_id }) => trigger_id);
  const agentNames = rows.flatMap(({ status, agent }) => (status === 'waiting' && agent) || []);
  const agents = await findEntries(db, 'agents', [...new Set(agentNames)]);
  const lastRuns = await findLastRuns(db, idsWithRuns);
  return {
    lastRuns,
    tasks: await findTasksOf(db, [...rows, ...lastRuns.values()]),
    agents,
    catalog: agents.size > 0 ? await loadCatalog(db) : undefined,
  };
}

function needsInput({ task_id }: TriggerRow, { tasks }: Related): boolean {
  return Boolean(task_id && tasks.get(task_id)?.needsInput);
}

function toLastRun(run: TriggerRow, related: Related): LastRun {
  const { trigger_id, status, message, error, fired_at } = run;
  return { trigger_id, status, needs_input: needsInput(run, related), message, error, fired_at: iso(fired_at) };
}

function warningsOf({ status, agent: slug }: TriggerRow, { agents, catalog }: Related): string[] {
  if (status !== 'waiting' || !slug) return [];
  const agent = agents.get(slug);
  if (!agent || !catalog) return [`agent: there is no agent '${slug}'`];
  const faults = faultsOf(catalog, { kind: 'agents', slug, body: agent.body });
  return faults.map(({ text }) => `agent: the agent '${slug}' ${text}`);
}

/** A check that is yet to be submitted is not counted, and none is named unless its task can be read. */
function checksOf(row: TriggerRow, { tasks }: Related): Pick<Trigger, 'checks' | 'check_task_id'> {
  const { checks, check_task_id, status, next_at } = row;
  if (!check_task_id || tasks.has(check_task_id)) return { checks, check_task_id };
  return { checks: status === 'waiting' && !next_at ? checks - 1 : checks, check_task_id: null };
}

function timesOf(row: TriggerRow): Pick<Trigger, 'description' | 'next_times'> {
  if (!isSchedule(row)) return { description: null, next_times: [] };
  const { description, next_times } = previewOf(row);
  return { description, next_times: row.status === 'waiting' && !row.paused ? next_times : [] };
}

function toTrigger(row: TriggerRow, related: Related): Trigger {
  const { terms } = row;
  const lastRun = related.lastRuns.get(row.trigger_id);
  return {
    trigger_id: row.trigger_id,
    slug: row.slug,
    name: row.name,
    mode: row.mode,
    status: row.status,
    needs_input: needsInput(row, related),
    message: row.message,
    warnings: warningsOf(row, related),
    prompt: terms.prompt,
    session_id: row.session_id,
    agent: row.agent,
    model: terms.model ?? null,
    fallback: terms.fallback ?? 'new_chat',
    fallback_used: row.fallback_reason !== null,
    fallback_reason: row.fallback_reason,
    seconds: terms.seconds ?? null,
    command: terms.command ?? null,
    poll_interval: terms.poll_interval ?? null,
    ...checksOf(row, related),
    cron: terms.cron ?? null,
    cron_meaning: isSchedule(row) ? row.cron_meaning : null,
    time_zone: terms.time_zone ?? null,
    ...timesOf(row),
    reusable: row.mode === 'webhook' && hasRuns(row),
    pass_body: terms.pass_body ?? false,
    body_file_id: row.body_file_id,
    paused: row.paused,
    schedule_id: row.schedule_id,
    last_run: lastRun ? toLastRun(lastRun, related) : null,
    fire_count: row.fire_count,
    fire_url: null,
    next_at: row.paused ? null : iso(row.next_at),
    expires_at: iso(row.expires_at),
    task_id: row.delivered_at && row.task_id,
    response_text: row.response_text,
    error: row.error,
    created_by: row.created_by,
    created_by_task_id: row.created_by_task_id,
    cancelled_by: row.cancelled_by,
    created_at: row.created_at.toISOString(),
    fired_at: iso(row.fired_at),
    delivered_at: iso(row.delivered_at),
    ended_at: iso(row.ended_at),
  };
}

export async function presentTrigger(db: Db, row: TriggerRow): Promise<Trigger> {
  return toTrigger(row, await findRelated(db, [row]));
}

export async function listTriggers(db: Db, query: TriggerQuery & { limit: number }): Promise<TriggerPage> {
  const { limit } = query;
  const rows = await findTriggers(db, { ...query, limit: limit + 1 });
  const related = await findRelated(db, rows);
  const triggers = rows.slice(0, limit).map((row) => toTrigger(row, related));
  return { triggers, next_cursor: rows.length > limit ? String(rows[limit - 1]?.seq) : null };
}
