import type { Generated } from 'kysely';

/** The ended tasks whose spans the collector has not taken yet. */
export interface TraceExportsTable {
  task_id: string;
  queued_at: Generated<Date>;
  /** No worker tries before this time. */
  due_at: Generated<Date>;
}
