/** The queue limits that the API and the workers are each configured with. The lowest value applies. */
export interface QueueLimitsTable {
  /** `api` or `worker`. */
  role: string;
  max_concurrent: number | null;
  max_queued: number | null;
}
