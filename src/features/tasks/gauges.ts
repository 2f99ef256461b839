import { ACTIVE_STATUSES } from '../../contract/api/statuses.js';
import type { Db } from '../../platform/db/schema.js';
import { metrics } from '../../platform/telemetry/metrics.js';
import { countActiveTasks } from './store/reads.js';

export async function readTaskGauges(db: Db): Promise<void> {
  const rows = await countActiveTasks(db);
  for (const status of ACTIVE_STATUSES)
    metrics.tasks.set({ status }, rows.find((row) => row.status === status)?.count ?? 0);
  metrics.queueDepth.set(rows.reduce((sum, { waiting }) => sum + waiting, 0));
}
