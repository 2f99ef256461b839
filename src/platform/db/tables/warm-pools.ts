import type { Generated, Selectable } from 'kysely';

/** A row is written before its pod is made, and deleted after its pod is. */
export interface WarmPodsTable {
  name: string;
  namespace: string;
  agent: string;
  /** The compatibility hash. The pod can serve a task only if the task's launch has the same one. */
  fit: string;
  created_at: Generated<Date>;
  /** When its runner last began to wait for a task. Null before its first request, and 1970 after a disconnect. */
  ready_at: Date | null;
  /** It serves no task, and is to be removed. */
  retired: Generated<boolean>;
  /** The attempt that it was offered. */
  task_id: string | null;
  attempt: number | null;
  /** The offered attempt's variables and secrets, encrypted. */
  sealed_variables: string | null;
  accepted_at: Date | null;
}

export type WarmPodRow = Selectable<WarmPodsTable>;
