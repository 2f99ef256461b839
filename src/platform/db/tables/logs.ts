/** The log of an attempt, until it is archived in the object store. */
export interface LogChunksTable {
  task_id: string;
  attempt: number;
  /** The offset of `bytes` in everything that the agent printed. */
  start: number;
  bytes: Uint8Array;
}
