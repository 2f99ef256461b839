/**
 * The queue limits that the API and the workers are each configured with. The lowest value applies.
 * A pause is one more row, whose `max_concurrent` is 0. So every release obeys it, even one that knows no pause.
 */
export interface QueueLimitsTable {
  /** `api`, `worker` or `pause`. */
  role: string;
  max_concurrent: number | null;
  max_queued: number | null;
  /** These three are set only in the row of a pause. */
  paused_at: Date | null;
  paused_by: string | null;
  pause_reason: string | null;
}
