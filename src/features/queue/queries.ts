// Reads `queue_limits`, `tasks` and `registry`.
import { sql } from 'kysely';
import type { Db } from '../../platform/db/schema.js';
import { HAS_SLOT } from '../tasks/store/slots.js';

interface QueueState {
  /** Each limit is the lower of the API's and the worker's, or null if neither sets it. */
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
