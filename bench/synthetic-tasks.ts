import { sql } from 'kysely';
import { openDatabase } from '../src/apps/wiring/open-deps.js';
import type { Settings } from '../src/platform/config/settings.js';

/** Inserts synthetic ended tasks over 30 days, more by day than by night. One in ten waited in the queue. */
export async function insertEndedTasks(
  settings: Pick<Settings, 'databaseUrl' | 'dataDir'>,
  count: number,
): Promise<void> {
  const database = await openDatabase(settings as Settings);
  await sql`
    insert into tasks (task_id, workflow_id, request_hash, dedupe_key, name, agent, agent_version, status, reason, attempt,
      priority, created_at, started_at, completed_at, ended_at, cost_usd, tokens_used, metadata, tags)
    select gen_random_uuid(), 'task-' || n, '', n,
      (array['Review pull request ', 'Fix flaky test ', 'Triage report '])[1 + n % 3] || n,
      (array['claude', 'claude', 'claude', 'codex', 'codex', 'gemini', 'copilot'])[1 + n % 7], 1,
      case when luck < 0.92 then 'completed' when luck < 0.98 then 'failed' else 'timed_out' end,
      case when luck < 0.92 then 'agent_done' when luck < 0.965 then 'agent_failed' when luck < 0.98 then 'oom_killed' else 'timeout' end,
      1, 3, at, at + wait, at + wait + took, at + wait + took, random() * 0.2, floor(random() * 40000), '{}',
      case when n % 4 = 0 then '["nightly"]'::json else '[]' end
    from (
      select n, random() as luck, random() * interval '5 minutes' as took,
        (0.6 + random() + case when n % 10 = 0 then random() * 300 else 0 end) * interval '1 second' as wait,
        now() - interval '30 days 11 minutes' + (day + 0.12 * sin(2 * pi() * day)) * interval '1 day' as at
      from generate_series(1, ${sql.lit(count)}) n, lateral (select 30 * n::float8 / ${sql.lit(count)} as day) days
    ) made`.execute(database.db);
  await sql`
    insert into attempts (task_id, attempt, token_hash, launched, stopped, cleaned, launched_at, started_at, completed_at, reason)
    select task_id, 1, '', true, true, true, started_at - interval '0.6 seconds', started_at, completed_at, reason
    from tasks on conflict do nothing`.execute(database.db);
  await sql`vacuum analyze`.execute(database.db);
  await database.close();
}
