import { sql } from 'kysely';
import { ACTIVE_STATUSES } from '../../contract/api/statuses.js';
import type { Db } from '../../platform/db/schema.js';
import { metrics } from '../../platform/telemetry/metrics.js';

export async function readTaskGauges(db: Db): Promise<void> {
  const rows = await db
    .selectFrom('tasks')
    .select([
      'status',
      sql<number>`count(*)::int`.as('count'),
      sql<number>`count(*) filter (where slot = 'waiting')::int`.as('waiting'),
    ])
    .where('ended_at', 'is', null)
    .groupBy('status')
    .execute();
  for (const status of ACTIVE_STATUSES)
    metrics.tasks.set({ status }, rows.find((row) => row.status === status)?.count ?? 0);
  metrics.queueDepth.set(rows.reduce((sum, { waiting }) => sum + waiting, 0));
}
