import type { Generated, Selectable } from 'kysely';
import type { Reason } from '../../../contract/api/statuses.js';
import type { WorkspaceOutcome } from '../../../contract/api/workspace.js';
import type { RefusedCallback } from '../../../contract/runner/callback.js';
import type { Capability } from '../../../contract/runner/capabilities.js';
import type { Handover } from '../../../contract/runner/handover.js';
import type { PhaseMark } from '../../../contract/runner/phase-marks.js';
import type { Ending } from '../../../contract/workflow/progress.js';
import type { PodTimes } from '../../runtimes/runtime.js';
import type { OptionalJson } from './columns.js';

/** An unbroken stretch of the agent's output in an archived log. */
export interface LogSegment {
  /** Where it starts in everything that the agent printed. */
  offset: number;
  length: number;
  /** Where it starts in the archived object, which also holds the notices of gaps. */
  position: number;
}

export interface AttemptsTable {
  task_id: string;
  attempt: number;
  token_hash: string;
  memory: string | null;
  /** False until the runtime has confirmed the launch. */
  launched: Generated<boolean>;
  launched_at: Generated<Date>;
  warm_start: Generated<boolean>;
  started_at: Date | null;
  completed_at: Date | null;
  reason: Reason | null;
  error: string | null;
  exit_code: number | null;
  /** The `reported_` columns hold what the runner said of the result, before the workflow decided the ending. */
  reported_reason: Reason | null;
  reported_text: string | null;
  /** Set only from a final report that the runner could not deliver. A callback carries its own metadata. */
  reported_metadata: OptionalJson<Record<string, unknown>>;
  called_back: Generated<boolean>;
  /** A callback that the API rejected, kept to explain an attempt that ends without a valid one. */
  refused_callback: OptionalJson<RefusedCallback>;
  /** Its check-in was rejected, so its agent did no work and its exit says nothing about the task. */
  turned_away: Generated<boolean>;
  /** The ending that the runtime observed. It is stored because stopping a pod deletes the pod. */
  found_ending: OptionalJson<Ending>;
  /** No process of this attempt lives, and its log is closed. */
  stopped: Generated<boolean>;
  /** Nothing of it is left in the runtime, and its log is archived. */
  cleaned: Generated<boolean>;
  /** The offset after the last byte received, counting bytes dropped for the size limit. */
  log_end: Generated<number>;
  /** The log was received up to the end of the agent's output. */
  log_complete: Generated<boolean>;
  /** Null until the log is archived. */
  log_segments: OptionalJson<LogSegment[]>;
  /** The worker that follows the runtime's copy of the log. */
  log_reader: string | null;
  /** How many more gaps the agent may leave in its log and events. A restore loses what was sent since the backup. */
  allowed_gaps: Generated<number>;
  event_count: Generated<number>;
  event_bytes: Generated<number>;
  /** The runner reads no more messages from people. */
  inbox_closed: Generated<boolean>;
  /** From its runner's latest offer to be parked. It is removed once a later attempt has saved the conversation. */
  handover: OptionalJson<Handover>;
  /** The workflow has taken that offer, so the answer goes to the next attempt. */
  parking: Generated<boolean>;
  /** It was stopped for that, and so gets no `reason`. */
  parked: Generated<boolean>;
  /** When the question that it was parked for was answered. */
  answered_at: Date | null;
  tokens_used: number | null;
  cost_usd: number | null;
  /** The features that its runner declared at the check-in. */
  capabilities: OptionalJson<Capability[]>;
  warnings: OptionalJson<string[]>;
  workspace: OptionalJson<WorkspaceOutcome>;
  model: string | null;
  /** Null unless a pod was created for the attempt, and a worker saw it. */
  pod_times: OptionalJson<PodTimes>;
  /** As the runner reported them, so they may be out of order and out of range. */
  phase_marks: OptionalJson<PhaseMark[]>;
}

export type AttemptRow = Selectable<AttemptsTable>;
