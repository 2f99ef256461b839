/** The limits in the settings of each kind of process. The lowest applies. */
export interface QueueLimitsTable {
  /** `api` or `worker`. */
  role: string;
  max_concurrent: number | null;
  max_queued: number | null;
}
