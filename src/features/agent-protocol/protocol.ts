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
import type { AttemptRow, TaskRow } from '../../platform/db/schema.js';
import { signalOnce } from '../../platform/temporal/calls.js';
import { findAttempt, updateAttempt } from '../attempts/store.js';
import { appendLog } from '../logs/append.js';
import type { Services } from '../services.js';
import type { AgentCaller } from '../tasks/authenticate.js';
import { findTask, specOf } from '../tasks/store.js';
import { capabilitiesIn, requireCapabilities } from './capabilities.js';
import { planFor } from './checkpoints.js';

const BRIEF_URL_SECONDS = 900;
/** How long an answer waits for a worker to put the signal on the record. */
const WORKER_TIMEOUT_MS = 5000;

function refOf({ task }: AgentCaller): AttemptRef {
  return { taskId: task.task_id, attempt: task.attempt };
}

function isOver(task: TaskRow, attempt: AttemptRow): boolean {
  return isEnded(task.status) || attempt.completed_at !== null;
}

function send(services: Services, { task }: AgentCaller, name: string, args: unknown[]): Promise<boolean> {
  return signalOnce(services.temporal, task, { name, identity: `${task.task_id}/${task.attempt}`, args });
}

async function awaitWorker(
  services: Services,
  caller: AgentCaller,
  isDone: (attempt: AttemptRow) => boolean,
): Promise<void> {
  const ref = refOf(caller);
  for await (const _ of services.changes.watch(ref.taskId, AbortSignal.timeout(WORKER_TIMEOUT_MS))) {
    const attempt = await findAttempt(services.db, ref);
    if (!attempt || isDone(attempt)) return;
  }
}

export async function checkIn(
  services: Services,
  caller: AgentCaller,
  request?: CheckInRequest,
): Promise<CheckInAnswer> {
  const { task, attempt } = caller;
  const origin: SignalOrigin = { attempt: task.attempt, at: Date.now() };
  const usesRunner = specOf(task).runnerType !== undefined;
  const capabilities = capabilitiesIn(request);
  const [taken, plan, brief_url] = isOver(task, attempt)
    ? []
    : await Promise.all([
        send(services, caller, SIGNALS.checkIn, [origin]),
        usesRunner ? planFor(services, caller) : undefined,
        services.store.signedUrl(task.brief_key ?? '', BRIEF_URL_SECONDS),
        // Its worker may have died before it could record the launch, and must not make the pod again once it is gone.
        updateAttempt(services.db, refOf(caller), { launched: true, capabilities: JSON.stringify(capabilities) }),
      ]);
  if (!taken || !brief_url) {
    await updateAttempt(services.db, refOf(caller), { turned_away: true });
    throw new ApiError('attempt_ended', 'This attempt has ended; do not start its work.');
  }
  if (plan) requireCapabilities(specOf(task), plan, capabilities);
  // The runner does not read the record, so it need not wait for it.
  if (!usesRunner) await awaitWorker(services, caller, (row) => row.started_at !== null || row.completed_at !== null);
  return { brief_url, brief_sha256: task.brief_sha256 ?? '', plan };
}

export async function takeLog(services: Services, caller: AgentCaller, piece: LogPiece): Promise<void> {
  if (!specOf(caller.task).runnerType)
    throw new ApiError('not_applicable', "This task's log is its program's output; print there.");
  if (!(await appendLog(services, refOf(caller), piece))) throw new ApiError('attempt_ended', 'The log is closed.');
}

export async function takeResult({ db }: Services, caller: AgentCaller, result: AgentResult): Promise<void> {
  const { task, attempt } = caller;
  if (isEnded(task.status) || attempt.called_back) return;
  const text = result.result_text;
  await updateAttempt(db, refOf(caller), {
    reported_text: text === undefined ? null : storable(tailText(Buffer.from(text), LIMITS.resultTextBytes)),
    reported_reason: result.reason ?? null,
    ...(specOf(task).runnerType && { log_complete: result.log_complete === true }),
  });
}

/** Returns once the signal is durable and, with a worker up, on the record. A repeat changes nothing. */
export async function takeCallback(services: Services, caller: AgentCaller, payload: CallbackPayload): Promise<void> {
  const { db } = services;
  const { task, attempt } = caller;
  if (!isEnded(task.status)) {
    const origin: SignalOrigin = {
      attempt: task.attempt,
      at: Date.now(),
      reason: attempt.reported_reason ?? undefined,
      fromRunner: specOf(task).runnerType !== undefined && attempt.log_complete,
    };
    const taken = await send(services, caller, SIGNALS.callback, [payload, origin]);
    if (!taken && !isEnded((await findTask(db, task.task_id))?.status)) {
      throw new ApiError('task_ended', "The task's workflow was terminated.");
    }
  }
  if (!attempt.called_back) await updateAttempt(db, refOf(caller), { called_back: true });
  if (!isEnded(task.status)) await awaitWorker(services, caller, (row) => row.completed_at !== null);
}
