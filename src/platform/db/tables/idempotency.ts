import type { Generated } from 'kysely';

export interface IdempotencyKeysTable {
  /** Of the caller's API key and the `Idempotency-Key` together. */
  key_hash: string;
  request_hash: string;
  /** The id that every run of the request gives to what it creates. */
  creation_id: string;
  /** Until then, a repeat waits for the run that is under way. */
  held_until: Date | null;
  sealed_answer: string | null;
  created_at: Generated<Date>;
}
