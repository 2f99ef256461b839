import type { AttemptRecord } from '../../contract/api/record.js';
import { workspaceOutcomeSchema } from '../../contract/api/workspace.js';
import { CAPABILITIES, type Capability } from '../../contract/runner/capabilities.js';
import { sha256 } from '../../lib/hashing.js';
import type { Keyring } from '../../platform/config/keyring.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { ObjectStore } from '../../platform/storage/object-store.js';
import type { RecoveredAttempt } from '../attempts/store/lifecycle.js';
import { withWarnings } from '../attempts/warnings.js';
import { logKeyOf } from '../logs/archive.js';
import { deriveToken } from '../tasks/attempt-token.js';
import type { RunFacts } from './run-facts.js';

const RECOVERED =
  "This task was recovered from Temporal after the database was restored. Its events and its session's checkpoint since the backup are lost.";

/** How many attempts the task has had. */
export function attemptCount({ record, attempt }: RunFacts): number {
  return record?.attempt ?? attempt;
}

/** The size of each attempt's archived log, in order; undefined where there is none. */
export async function measureArchivedLogs(store: ObjectStore, facts: RunFacts): Promise<(number | undefined)[]> {
  const sizes: (number | undefined)[] = [];
  for (let attempt = 1; attempt <= attemptCount(facts); attempt++) {
    const object = await store.get(logKeyOf({ taskId: facts.plan.taskId, attempt }));
    object?.stream.destroy();
    sizes.push(object?.size);
  }
  return sizes;
}

function fromRecord(record: AttemptRecord): Partial<RecoveredAttempt> {
  const { reason, error, exit_code, memory, warm_start, parked, launched_at, started_at, completed_at } = record;
  return {
    reason,
    error,
    exit_code,
    memory,
    warm_start,
    parked,
    launched_at: new Date(launched_at),
    started_at: started_at === null ? null : new Date(started_at),
    completed_at: completed_at === null ? null : new Date(completed_at),
  };
}

/** What only a task's latest attempt has. */
function latestAttemptFields({ record, runningSince }: RunFacts): Partial<RecoveredAttempt> {
  const warnings = withWarnings(record?.warnings ?? null, [RECOVERED]);
  if (!record) return { warnings, started_at: runningSince };
  const { model, tokens_used, cost_usd } = record;
  return { warnings, model, tokens_used, cost_usd, workspace: workspaceOutcomeSchema.safeParse(record.workspace).data };
}

/** One attempt, as far as it is known. The clean-up removes whatever the runtime still has of it. */
export function describeAttempt(
  keyring: Keyring,
  task: TaskRow,
  facts: RunFacts,
  { attempt, logBytes }: { attempt: number; logBytes: number | undefined },
): RecoveredAttempt {
  // A running agent's token was derived from the number that the task had before it was lost.
  const token = deriveToken(keyring, { ...task, seq: facts.snapshot?.seq ?? task.seq }, attempt);
  const launched_at = facts.launchedAt ?? facts.startedAt;
  const recorded = facts.record?.attempts.find((entry) => entry.attempt === attempt);
  return {
    token_hash: sha256(token),
    launched_at,
    capabilities: facts.plan.usesRunner ? (Object.keys(CAPABILITIES) as Capability[]) : undefined,
    ...(attempt < attemptCount(facts) ? { completed_at: launched_at, stopped: true } : latestAttemptFields(facts)),
    ...(recorded && fromRecord(recorded)),
    ...(logBytes && { stopped: true, log_end: logBytes }),
  };
}
