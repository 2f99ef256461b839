import type { Generated, Selectable } from 'kysely';
import type { CronMeaning, TriggerMode, TriggerRequest, TriggerStatus } from '../../../contract/api/triggers.js';
import type { Json } from './columns.js';

/** What the caller asked for, as the record shows it. */
export type TriggerTerms = { prompt: string } & Pick<
  TriggerRequest,
  'model' | 'fallback' | 'seconds' | 'command' | 'poll_interval' | 'cron' | 'time_zone'
>;

interface TriggersTable {
  trigger_id: string;
  seq: Generated<number>;
  workflow_id: string;
  name: string;
  mode: TriggerMode;
  status: TriggerStatus;
  message: string | null;
  terms: Json<TriggerTerms>;
  /** Matters for a schedule only. */
  cron_meaning: Generated<CronMeaning>;
  /** The task requests that it may submit. They can hold tokens and webhook URLs. */
  sealed_requests: string;
  /** Of the secret in its `fire_url`. */
  secret_hash: string | null;
  session_id: string | null;
  agent: string | null;
  fallback_reason: string | null;
  checks: Generated<number>;
  check_task_id: string | null;
  /** Set before the task is submitted. */
  task_id: string | null;
  /** The task of whose ending the workflow is still to be told. */
  awaited_task_id: string | null;
  paused: Generated<boolean>;
  schedule_id: string | null;
  fire_count: Generated<number>;
  /** For a wake-up: the task that no wake-up started, and from which this one descends. */
  chain_id: string | null;
  chain_position: number | null;
  response_text: string | null;
  error: string | null;
  /** Grows with each change that the workflow or the Temporal Schedule must hear of. */
  revision: Generated<number>;
  told_revision: Generated<number>;
  created_by: string | null;
  created_by_task_id: string | null;
  created_at: Generated<Date>;
  /** When it was last compared with Temporal. */
  checked_at: Generated<Date>;
  /** Null while a command runs. */
  next_at: Date | null;
  expires_at: Date | null;
  fired_at: Date | null;
  delivered_at: Date | null;
  ended_at: Date | null;
}

export interface TriggerTables {
  triggers: TriggersTable;
}

export type TriggerRow = Selectable<TriggersTable>;
