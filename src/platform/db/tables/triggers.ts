import type { Generated, Selectable } from 'kysely';
import type { CronMeaning, TriggerMode, TriggerRequest, TriggerStatus } from '../../../contract/api/triggers.js';
import type { Json } from './columns.js';

/** What the caller asked for, as the record shows it. */
export type TriggerTerms = { prompt: string } & Pick<
  TriggerRequest,
  'model' | 'fallback' | 'seconds' | 'command' | 'poll_interval' | 'cron' | 'time_zone' | 'reusable' | 'pass_body'
>;

export interface TriggersTable {
  trigger_id: string;
  seq: Generated<number>;
  workflow_id: string;
  /** A trigger that has fired keeps it, so that applying its definition again starts nothing. */
  slug: string | null;
  name: string;
  mode: TriggerMode;
  status: TriggerStatus;
  message: string | null;
  /** The trigger's definition. */
  terms: Json<TriggerTerms>;
  /** The rules by which a schedule's cron expression is read. Other modes ignore it. */
  cron_meaning: Generated<CronMeaning>;
  /** The task requests that it may submit. They can hold tokens and webhook URLs. */
  sealed_requests: string;
  /** The hash of the secret in its `fire_url`. */
  secret_hash: string | null;
  /** The upload that holds the body of the POST that fired it. */
  body_file_id: string | null;
  session_id: string | null;
  agent: string | null;
  fallback_reason: string | null;
  checks: Generated<number>;
  check_task_id: string | null;
  /** Set before the task is submitted. */
  task_id: string | null;
  /** The task whose ending is still to be signalled to the workflow. */
  awaited_task_id: string | null;
  paused: Generated<boolean>;
  /** `paused` as the row and the Temporal Schedule last agreed on it. Null while a change is on its way to Temporal. */
  told_paused: boolean | null;
  /** For a run: its schedule or its reusable trigger. */
  schedule_id: string | null;
  fire_count: Generated<number>;
  /** For a wake-up: the first task of its chain, which no wake-up started. */
  chain_id: string | null;
  chain_position: number | null;
  response_text: string | null;
  error: string | null;
  /** It has failed, and the webhooks' deliveries for that are yet to be queued. */
  failure_unannounced: Generated<boolean>;
  cancelled_by: string | null;
  /** Rises with each change that must reach the workflow or the Temporal Schedule. */
  revision: Generated<number>;
  /** The last `revision` that has reached Temporal. */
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

export type TriggerRow = Selectable<TriggersTable>;
