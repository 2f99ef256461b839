import type { Generated } from 'kysely';

/** Chat calls that are not answered yet, so that a client's retry finds the task of its first try. */
export interface OpenChatCallsTable {
  task_id: string;
  fingerprint: string;
  /** The retry number that the latest try sent. Null for a client that sends none. */
  retry_count: number | null;
  /** The request that waits for the answer, if one does. */
  holder: string | null;
  /** The client disconnected before the answer. */
  hung_up: Generated<boolean>;
  /** Rises with each change, and each time the holder shows that it is alive. */
  version: Generated<number>;
  seen_at: Generated<Date>;
}

/** Only a 0.1 API writes this table. It holds the task of the latest chat call with each fingerprint. */
export interface ChatCallsTable {
  fingerprint: string;
  task_id: string;
  at: Generated<Date>;
}
