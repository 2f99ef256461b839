import type { CheckInAnswer } from '../../contract/brief.js';
import type { AgentResult, CallbackPayload } from '../../contract/callback.js';
import type { CheckInRequest } from '../../contract/capabilities.js';
import { Refusal } from '../../contract/errors.js';
import { LIMITS } from '../../contract/limits.js';
import type { LogPiece } from '../../contract/log-window.js';
import { SIGNALS } from '../../contract/names.js';
import type { AttemptRef, SignalOrigin } from '../../contract/progress.js';
import { isEnded } from '../../contract/statuses.js';
import { storable, tailText } from '../../contract/text.js';
import type { AttemptRow, TaskRow } from '../../db/schema.js';
import { signalOnce } from '../../temporal/calls.js';
import { appendLog } from '../logs/append.js';
import { findAttempt, findTask, specOf, updateAttempt } from '../rows.js';
import type { Services } from '../services.js';
import type { Caller } from './authenticate.js';
import { capabilitiesIn, requireCapabilities } from './capabilities.js';
import { planFor } from './checkpoints.js';

const BRIEF_URL_SECONDS = 900;
/** How long an answer waits for a worker to put the signal on the record. */
const WORKER_PATIENCE_MS = 5000;

function refOf({ task }: Caller): AttemptRef {
  return { taskId: task.task_id, attempt: task.attempt };
}

function isOver(task: TaskRow, attempt: AttemptRow): boolean {
  return isEnded(task.status) || attempt.completed_at !== null;
}

function send(services: Services, { task }: Caller, name: string, args: unknown[]): Promise<boolean> {
  return signalOnce(services.temporal, task, { name, identity: `${task.task_id}/${task.attempt}`, args });
}

async function awaitWorker(
  services: Services,
  caller: Caller,
  isDone: (attempt: AttemptRow) => boolean,
): Promise<void> {
  const ref = refOf(caller);
  for await (const _ of services.changes.of(ref.taskId, AbortSignal.timeout(WORKER_PATIENCE_MS))) {
    const attempt = await findAttempt(services.db, ref);
    if (!attempt || isDone(attempt)) return;
  }
}

export async function checkIn(services: Services, caller: Caller, request?: CheckInRequest): Promise<CheckInAnswer> {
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
    throw new Refusal(409, 'This attempt has ended; do not start its work.');
  }
  if (plan) requireCapabilities(specOf(task), plan, capabilities);
  // The runner does not read the record, so it need not wait for it.
  if (!usesRunner) await awaitWorker(services, caller, (row) => row.started_at !== null || row.completed_at !== null);
  return { brief_url, brief_sha256: task.brief_sha256 ?? '', plan };
}

export async function takeLog(services: Services, caller: Caller, piece: LogPiece): Promise<void> {
  if (!specOf(caller.task).runnerType) throw new Refusal(409, "This task's log is its program's output; print there.");
  if (!(await appendLog(services, refOf(caller), piece))) throw new Refusal(409, 'The log is closed.');
}

export async function takeResult({ db }: Services, caller: Caller, result: AgentResult): Promise<void> {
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
export async function takeCallback(services: Services, caller: Caller, payload: CallbackPayload): Promise<void> {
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
      throw new Refusal(409, "The task's workflow was terminated.");
    }
  }
  if (!attempt.called_back) await updateAttempt(db, refOf(caller), { called_back: true });
  if (!isEnded(task.status)) await awaitWorker(services, caller, (row) => row.completed_at !== null);
}
