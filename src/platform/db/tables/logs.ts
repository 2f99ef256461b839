/** The log of an attempt, until it is archived in the object store. */
export interface LogChunksTable {
  task_id: string;
  attempt: number;
  /** The offset of `bytes` in everything that the agent printed. */
  start: number;
  bytes: Uint8Array;
}

/** The stretch of an attempt's log that arrived within one second. It stays here when the log is archived. */
export interface LogTimesTable {
  task_id: string;
  attempt: number;
  at: Date;
  start: number;
  /** The offset after its last byte. */
  stop: number;
}
