// Reads `queue_limits`, `tasks` and `registry`.
import { sql } from 'kysely';
import type { QueueStatus } from '../../contract/api/queue.js';
import type { Db } from '../../platform/db/schema.js';
import { HAS_SLOT } from '../tasks/store/slots.js';

interface QueueState {
  /** Each limit is the lower of the API's and the worker's, or null if neither sets it. A pause allows 0 at once. */
  max_concurrent: number | null;
  max_queued: number | null;
  slots_in_use: number;
  /** Covers only the agents that have a limit of their own. */
  free_slots_by_agent: Record<string, number> | null;
}

export async function readQueueState(db: Db): Promise<QueueState> {
  const { rows } = await sql<QueueState>`
    select min(max_concurrent) as max_concurrent, min(max_queued) as max_queued,
      (select count(*)::int from tasks where ${HAS_SLOT}) as slots_in_use,
      (select json_object_agg(slug, max_concurrent - (select count(*) from tasks where agent = slug and ${HAS_SLOT}))
        from registry where kind = 'agents' and active and max_concurrent is not null) as free_slots_by_agent
    from queue_limits`.execute(db);
  return rows[0] as QueueState;
}

interface QueueSummary extends Pick<QueueStatus, 'paused_by' | 'reason' | 'waiting' | 'running' | 'running_tasks'> {
  paused_at: Date | null;
  /** The limits as they are configured, whether or not the queue is paused. */
  max_concurrent: number | null;
  max_queued: number | null;
}

/** One statement, so that the pause and the counts are of the same moment. */
export async function readQueueSummary(db: Db, maxTasks: number): Promise<QueueSummary> {
  const { rows } = await sql<QueueSummary>`
    select max(paused_at) as paused_at, max(paused_by) as paused_by, max(pause_reason) as reason,
      min(max_concurrent) filter (where paused_at is null) as max_concurrent, min(max_queued) as max_queued,
      (select count(*)::int from tasks where slot = 'waiting') as waiting,
      (select count(*)::int from tasks where ${HAS_SLOT}) as running,
      (select coalesce(json_agg(oldest), '[]') from (
        select task_id, name, status, question is not null as needs_input
        from tasks where ${HAS_SLOT} order by created_at, seq limit ${maxTasks}) as oldest) as running_tasks
    from queue_limits`.execute(db);
  return rows[0] as QueueSummary;
}
