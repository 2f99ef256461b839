// The calls that any agent program makes to the API: check-in, log, result and callback.
import { ApiError } from '../../contract/api/errors.js';
import { LIMITS } from '../../contract/api/limits.js';
import { isEnded } from '../../contract/api/statuses.js';
import type { CheckInAnswer } from '../../contract/runner/brief.js';
import type { AgentResult, CallbackPayload } from '../../contract/runner/callback.js';
import type { CheckInRequest } from '../../contract/runner/capabilities.js';
import { SIGNALS } from '../../contract/workflow/names.js';
import type { AttemptRef, SignalOrigin } from '../../contract/workflow/progress.js';
import type { LogPiece } from '../../lib/log-window.js';
import { storable, tailText } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { signalOnce } from '../../platform/temporal/calls.js';
import { hasStarted, isClosed } from '../attempts/phases.js';
import { recordReportedResult, spendAllowedGap } from '../attempts/store/evidence.js';
import { markAttemptCalledBack, markAttemptCheckedIn, markAttemptTurnedAway } from '../attempts/store/lifecycle.js';
import { findAttempt, refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { appendLog } from '../logs/append.js';
import { forgetBeforeCheckIn } from '../sessions/forget.js';
import type { AgentCaller } from '../tasks/authenticate.js';
import { specOf } from '../tasks/spec.js';
import { findTask } from '../tasks/store/reads.js';
import { capabilitiesIn, requireCapabilities } from './capabilities.js';
import { planFor } from './run-plan.js';

const BRIEF_URL_SECONDS = 900;
/** How long a response waits for a worker to record the signal. */
const WORKER_TIMEOUT_MS = 5000;

/** Returns whether a running workflow got the signal. An attempt's repeated signal is delivered once. */
function signalWorkflow(
  { temporal }: Deps<'temporal'>,
  task: TaskRow,
  name: string,
  args: unknown[],
): Promise<boolean> {
  return signalOnce(temporal, task, { name, identity: `${task.task_id}/${task.attempt}`, args });
}

async function awaitWorker(
  { db, changes }: Deps<'db' | 'changes'>,
  ref: AttemptRef,
  isRecorded: (attempt: AttemptRow) => boolean,
): Promise<void> {
  for await (const _ of changes.watch(ref.taskId, AbortSignal.timeout(WORKER_TIMEOUT_MS))) {
    const attempt = await findAttempt(db, ref);
    if (!attempt || isRecorded(attempt)) return;
  }
}

async function turnAway(db: Db, ref: AttemptRef): Promise<never> {
  await markAttemptTurnedAway(db, ref);
  throw new ApiError('attempt_ended', 'This attempt has ended; do not start its work.');
}

export async function checkIn(
  deps: Deps<'db' | 'changes' | 'store' | 'temporal' | 'settings'>,
  caller: AgentCaller,
  request?: CheckInRequest,
): Promise<CheckInAnswer> {
  const { db, store } = deps;
  const { task, attempt } = caller;
  const ref = refOf(attempt);
  const usesRunner = specOf(task).runnerType !== undefined;
  if (isEnded(task.status) || isClosed(attempt) || (usesRunner && specOf(task).isRequestLost)) return turnAway(db, ref);

  if (usesRunner) await forgetBeforeCheckIn(deps, task);
  const origin: SignalOrigin = { attempt: task.attempt, at: Date.now() };
  const capabilities = capabilitiesIn(request);
  const [delivered, plan, brief_url] = await Promise.all([
    signalWorkflow(deps, task, SIGNALS.checkIn, [origin]),
    usesRunner ? planFor(deps, caller) : undefined,
    store.signedUrl(task.brief_key ?? '', BRIEF_URL_SECONDS),
    markAttemptCheckedIn(db, ref, capabilities),
  ]);
  if (!delivered) return turnAway(db, ref);

  if (plan) requireCapabilities(specOf(task), plan, capabilities);
  // Another program may read its task's record next, and expect it to be running. The runner never does.
  if (!usesRunner) await awaitWorker(deps, ref, (row) => hasStarted(row) || isClosed(row));
  return { brief_url, brief_sha256: task.brief_sha256 ?? '', plan };
}

export async function receiveLog(
  deps: Deps<'db' | 'settings'>,
  { task, attempt }: AgentCaller,
  piece: LogPiece,
): Promise<void> {
  if (!specOf(task).runnerType)
    throw new ApiError('not_applicable', "This task's log is its program's output; print there.");
  const trusted = piece.offset > attempt.log_end && (await spendAllowedGap(deps.db, refOf(attempt)));
  if (!(await appendLog(deps, refOf(attempt), piece, { lastSeen: attempt, trusted })))
    throw new ApiError('attempt_ended', 'The log is closed.');
}

export async function receiveResult(db: Db, { task, attempt }: AgentCaller, result: AgentResult): Promise<void> {
  if (isEnded(task.status) || attempt.called_back) return;
  const text = result.result_text;
  await recordReportedResult(db, refOf(attempt), {
    text: text === undefined ? null : storable(tailText(Buffer.from(text), LIMITS.resultTextBytes)),
    reason: result.reason ?? null,
    logComplete: specOf(task).runnerType ? result.log_complete === true : undefined,
  });
}

/** Returns once the signal is durable and, if a worker is up, recorded. A repeat changes nothing. */
export async function receiveCallback(
  deps: Deps<'db' | 'changes' | 'temporal'>,
  caller: AgentCaller,
  payload: CallbackPayload,
): Promise<void> {
  const { db } = deps;
  const { task, attempt } = caller;
  const ref = refOf(attempt);
  if (!isEnded(task.status)) {
    const origin: SignalOrigin = {
      attempt: task.attempt,
      at: Date.now(),
      reason: attempt.reported_reason ?? undefined,
      fromRunner: specOf(task).runnerType !== undefined && attempt.log_complete,
    };
    const delivered = await signalWorkflow(deps, task, SIGNALS.callback, [payload, origin]);
    if (!delivered && !isEnded((await findTask(db, task.task_id))?.status)) {
      throw new ApiError('task_ended', "The task's workflow was terminated.");
    }
  }
  if (!attempt.called_back) await markAttemptCalledBack(db, ref);
  if (!isEnded(task.status)) await awaitWorker(deps, ref, isClosed);
}
