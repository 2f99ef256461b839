import type { Trigger, TriggerPage, TriggerQuery } from '../../contract/api/triggers.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { findTriggers, isSchedule } from './store.js';

const iso = (time: Date | null): string | null => time?.toISOString() ?? null;

export function presentTrigger(row: TriggerRow): Trigger {
  const { terms } = row;
  return {
    trigger_id: row.trigger_id,
    name: row.name,
    mode: row.mode,
    status: row.status,
    message: row.message,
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
    checks: row.checks,
    check_task_id: row.check_task_id,
    cron: terms.cron ?? null,
    cron_meaning: isSchedule(row) ? row.cron_meaning : null,
    time_zone: terms.time_zone ?? null,
    paused: row.paused,
    schedule_id: row.schedule_id,
    fire_count: row.fire_count,
    fire_url: null,
    next_at: row.paused ? null : iso(row.next_at),
    expires_at: iso(row.expires_at),
    task_id: row.delivered_at && row.task_id,
    response_text: row.response_text,
    error: row.error,
    created_by: row.created_by,
    created_by_task_id: row.created_by_task_id,
    created_at: row.created_at.toISOString(),
    fired_at: iso(row.fired_at),
    delivered_at: iso(row.delivered_at),
    ended_at: iso(row.ended_at),
  };
}

export async function listTriggers(db: Db, query: TriggerQuery & { limit: number }): Promise<TriggerPage> {
  const { limit } = query;
  const rows = await findTriggers(db, { ...query, limit: limit + 1 });
  const triggers = rows.slice(0, limit).map(presentTrigger);
  return { triggers, next_cursor: rows.length > limit ? String(rows[limit - 1]?.seq) : null };
}
