import { sql } from 'kysely';
import { isEnded } from '../../contract/api/statuses.js';
import { attemptSigningKey } from '../../contract/runner/signing.js';
import { StepError } from '../../contract/workflow/errors.js';
import type { LaunchDelay, LaunchRequest } from '../../contract/workflow/progress.js';
import { sha256 } from '../../lib/hashing.js';
import { storable } from '../../lib/text.js';
import { notification } from '../../platform/db/database.js';
import type { AttemptRow, Db, TaskRow } from '../../platform/db/schema.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import { QuotaExceeded, type LaunchSpec, type Runtime } from '../../platform/runtimes/runtime.js';
import { metrics, observeSpan } from '../../platform/telemetry/metrics.js';
import { findAttempt } from '../attempts/store.js';
import { describeLaunch } from '../launch-config/describe-launch.js';
import { awaitNearTurn, awaitPodTurn } from '../launch-config/pod-rate.js';
import type { WorkerServices } from '../services.js';
import { requireTask, specOf } from '../tasks/store.js';
import { makeRoomInQuota, offerToWarmPod, startWarm } from '../warm-pools/claim.js';
import { locateAttempt, runtimeOf } from '../warm-pools/locate.js';

const AWAITS_TURN = 'Waiting for its turn to create a pod (LONGHAUL_PODS_PER_SECOND).';

/** Tokens are derived, so a launch that runs twice hands out the same one while only its hash is stored. */
function tokensFor({ keyring }: WorkerServices, task: TaskRow, attempt: number): string[] {
  return keyring.signatures(`token/${task.task_id}/${task.seq}/${attempt}`);
}

function withCredentials({ settings }: WorkerServices, launch: LaunchSpec, token: string): LaunchSpec {
  const key = settings.callbackSigningKey;
  const signing = key && { LONGHAUL_CALLBACK_KEY: attemptSigningKey(key, launch.taskId, launch.attempt) };
  return { ...launch, secretEnv: { ...launch.secretEnv, CALLBACK_TOKEN: token, ...signing } };
}

/** From here on the attempt's token works, and an earlier attempt's does not. Undefined if the task has moved on. */
async function beginAttempt(
  db: Db,
  { taskId, attempt, memory }: LaunchRequest,
  token: string,
): Promise<(AttemptRow & { is_new: boolean }) | undefined> {
  // A wait for the quota is not part of the attempt. Only a row that was updated has an xmax.
  const { rows } = await sql<AttemptRow & { is_new: boolean }>`
    with begun as (
      update tasks set attempt = ${attempt}, slot = 'held'
      where task_id = ${taskId} and attempt <= ${attempt} and ended_at is null returning task_id, attempt
    )
    insert into attempts as old (task_id, attempt, token_hash, memory)
    select task_id, attempt, ${sha256(token)}, ${memory ?? null} from begun
    on conflict (task_id, attempt) do update
      set launched_at = case when old.launched or old.started_at is not null then old.launched_at else now() end
    returning *, xmax = 0 as is_new`.execute(db);
  return rows[0];
}

/** Only an attempt's first try goes to a pool, since a later one may find that a pod of its own was made. */
function beginWithOffer(
  services: WorkerServices,
  task: TaskRow,
  order: LaunchRequest,
  launch: LaunchSpec,
): Promise<AttemptRow | undefined> {
  const [token = ''] = tokensFor(services, task, order.attempt);
  if (!specOf(task).hasWarmPool) return beginAttempt(services.db, order, token);
  return services.db.transaction().execute(async (transaction) => {
    const row = await beginAttempt(transaction, order, token);
    if (row?.is_new) await offerToWarmPod(services, transaction, task, withCredentials(services, launch, token));
    return row;
  });
}

async function recordWait(db: Db, { taskId }: LaunchRequest, message: string): Promise<void> {
  await db
    .updateTable('tasks')
    .set({ message: storable(message) })
    .where('task_id', '=', taskId)
    .where('ended_at', 'is', null)
    .execute();
}

async function recordLaunch(db: Db, { taskId, attempt }: LaunchRequest): Promise<void> {
  // The count makes the task's row be locked first, as everywhere.
  await sql`
    with moved as (
      update tasks set status = 'provisioning', message = null
      where task_id = ${taskId} and attempt = ${attempt} and status = 'queued' returning 1
    )
    update attempts set launched = true
    where task_id = ${taskId} and attempt = ${attempt} and (select count(*) from moved) >= 0
    returning ${notification(taskId)}`.execute(db);
}

/** Returns nothing once it is the pod's turn. */
async function takePodTurn(services: WorkerServices, order: LaunchRequest): Promise<LaunchDelay | undefined> {
  const waitMs = await awaitPodTurn(services);
  if (!waitMs) return undefined;
  await recordWait(services.db, order, AWAITS_TURN);
  return { waitMs };
}

/** Launches come back together after an outage or from a full quota, so they are paced again. */
async function takeRepeatTurn(services: WorkerServices, order: LaunchRequest): Promise<undefined> {
  if (await awaitNearTurn(services, 'repeated pods')) return;
  await recordWait(services.db, order, AWAITS_TURN);
  // Workflows answer this type with retries that have no limit and add no history.
  throw new StepError('PodPaceError', 'More pods are due than LONGHAUL_PODS_PER_SECOND allows.');
}

async function startCold(
  { db }: WorkerServices,
  runtime: Runtime,
  order: LaunchRequest,
  launch: LaunchSpec,
): Promise<void> {
  try {
    await runtime.launch(launch);
  } catch (error) {
    if (error instanceof StepError && error.type === 'QuotaFullError') {
      if (error instanceof QuotaExceeded) await makeRoomInQuota(db, launch.namespace);
      await recordWait(db, order, `Waiting for room in the namespace's quota: ${error.message}`);
    }
    // If the clean-up has run meanwhile, nothing else will remove the Secret that this try made.
    if ((await findAttempt(db, order))?.stopped) await runtime.remove(launch, { stopped: false });
    throw error;
  }
}

async function wasStarted(services: WorkerServices, spec: TaskSpec, order: LaunchRequest): Promise<boolean> {
  const { runtime, place } = await locateAttempt(services, spec, order);
  return (await findAttempt(services.db, order))?.launched === true || (await runtime.inspect(place)) !== undefined;
}

/** Starts one attempt, or says how long to wait first. It may run any number of times, and starts at most one agent. */
export async function launchAgent(services: WorkerServices, order: LaunchRequest): Promise<LaunchDelay | undefined> {
  const { db, log } = services;
  const { taskId, attempt } = order;
  const task = await requireTask(db, taskId);
  if (isEnded(task.status)) return undefined;
  const spec = specOf(task);
  const runtime = runtimeOf(services, spec);
  const described = await describeLaunch(services, task, order).catch(async (error: unknown) => {
    // A secret that was deleted since an earlier try must not fail the agent that it started.
    if (task.attempt < attempt || !(await wasStarted(services, spec, order))) throw error;
    await recordLaunch(db, order);
  });
  if (!described) return undefined;
  const row = await beginWithOffer(services, task, order, described);
  if (!row || row.launched || row.reason || row.stopped) return undefined;

  const token = tokensFor(services, task, attempt).find((candidate) => sha256(candidate) === row.token_hash);
  if (!token) throw new StepError('ConfigError', 'The workers do not all have the same LONGHAUL_SECRET_KEY.');
  const launch = withCredentials(services, described, token);
  const warm = spec.hasWarmPool === true && (await startWarm(services, runtime, launch));
  if (!warm) {
    const delay = spec.runtime === 'k8s' && (await (order.hadTurn ? takeRepeatTurn : takePodTurn)(services, order));
    if (delay) return delay;
    await startCold(services, runtime, order, launch);
  }
  await recordLaunch(db, order);
  if (attempt === 1) observeSpan(metrics.queueWait, task.created_at, new Date());
  log.info({ task_id: taskId, attempt, warm }, 'Agent launched');
  return undefined;
}
