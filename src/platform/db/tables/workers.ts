export interface WorkersTable {
  worker_id: string;
  /** Each heartbeat moves this forward. */
  alive_until: Date;
  /** Why the worker could not list one of its runtimes at its last try. */
  runtime_error: string | null;
}
