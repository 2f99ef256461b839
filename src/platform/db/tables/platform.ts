// The tables that belong to no feature. Their stores are in the folder above.

import type { Generated } from 'kysely';

/** Has exactly one row. */
export interface InstallationTable {
  id: string;
  /** The database has every task that Temporal had run by this time. A restore sets it back. */
  complete_until: Generated<Date>;
}

/** Throttles that all processes share, such as the one on creating pods. */
export interface PacesTable {
  name: string;
  /** When the last reserved slot is due, or when a pause ends. */
  next_at: Date;
}

/** Counts of requests in one-minute windows. */
export interface RateLimitsTable {
  key: string;
  window_start: Date;
  count: number;
}
