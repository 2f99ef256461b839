import { isEnded } from '../../contract/api/statuses.js';
import { StepError } from '../../contract/workflow/errors.js';
import type { AttemptRef, LaunchDelay, LaunchRequest } from '../../contract/workflow/progress.js';
import { sha256 } from '../../lib/hashing.js';
import type { Db } from '../../platform/db/schema.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskProgram } from '../../platform/db/tables/task-spec.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { QuotaExceeded, type LaunchSpec, type Runtime } from '../../platform/runtimes/runtime.js';
import { assertDiskHasRoom, DiskFull } from '../../platform/storage/disk.js';
import { metrics, observeSpan } from '../../platform/telemetry/metrics.js';
import { needsLaunch } from '../attempts/phases.js';
import { beginAttempt, markAttemptLaunched } from '../attempts/store/lifecycle.js';
import { findAttempt } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { describeLaunch } from '../launch-config/describe-launch.js';
import { reservePodSlot, reservePodSlotIfSoon } from '../launch-config/pod-rate.js';
import { deriveToken, recoverToken, withCredentials } from '../tasks/attempt-token.js';
import { specOf } from '../tasks/spec.js';
import { requireTaskWith } from '../tasks/store/inputs.js';
import { markTaskProvisioning, setCurrentAttempt, setWaitMessage } from '../tasks/store/lifecycle.js';
import { makeRoomInQuota, offerToWarmPod, startWarm } from '../warm-pools/claim.js';
import { locateAttempt, runtimeOf } from '../warm-pools/locate.js';

const RATE_LIMITED_MESSAGE = 'Waiting for its turn to create a pod (LONGHAUL_PODS_PER_SECOND).';

export type LaunchDeps = Deps<'db' | 'changes' | 'runtimes' | 'keyring' | 'settings' | 'log' | 'tracer'>;

/** Starts one attempt, or says how long to wait first. It may run any number of times, and starts at most one agent. */
export async function launchAgent(deps: LaunchDeps, request: LaunchRequest): Promise<LaunchDelay | undefined> {
  const { db, keyring, log, settings } = deps;
  const { taskId, attempt } = request;
  const task = await requireTaskWith(db, taskId, 'program');
  if (isEnded(task.status)) return undefined;
  const spec = specOf(task);
  const runtime = runtimeOf(deps, spec);

  const described = await describeOrAdopt(deps, task, request);
  if (!described) return undefined;
  const row = await beginAndOffer(deps, task, request, described);
  if (!row || !needsLaunch(row)) return undefined;

  const launch = withCredentials(settings, described, recoverToken(keyring, task, row));
  const warm = spec.hasWarmPool === true && (await startWarm(deps, runtime, launch));
  if (!warm) {
    const delay = spec.runtime === 'k8s' ? await awaitPodRateLimit(deps, request) : undefined;
    if (delay) return delay;
    await startCold(deps, runtime, launch);
  }

  await recordLaunch(db, request);
  if (attempt === 1) observeSpan(metrics.queueWait, task.created_at, new Date());
  log.info({ task_id: taskId, attempt, warm }, 'Agent launched');
  return undefined;
}

/** A task that was active at a backup may have run to its end since, which the restored data cannot know. */
function assertNotRestored({ settings }: Deps<'settings'>, task: TaskRow): void {
  const restoredAt = settings.embedded?.restoredAt;
  if (!restoredAt || task.created_at > restoredAt) return;
  throw new StepError(
    'LaunchRefusedError',
    'The task was restored from a backup, and may have run since that was made. Submit it again if it should run.',
  );
}

/**
 * Describes what to launch. That can fail after an earlier try has started the agent, as when a secret was deleted in
 * between. The agent is then adopted rather than failed, and this returns undefined.
 */
async function describeOrAdopt(
  deps: Deps<'db' | 'runtimes' | 'keyring' | 'settings' | 'tracer'>,
  task: TaskRow & { program: TaskProgram },
  request: LaunchRequest,
): Promise<LaunchSpec | undefined> {
  try {
    assertNotRestored(deps, task);
    assertDiskHasRoom(deps.settings);
    return await describeLaunch(deps, task, request);
  } catch (error) {
    if (await wasLaunched(deps, task, request)) return recordLaunch(deps.db, request).then(() => undefined);
    if (error instanceof DiskFull) await setWaitMessage(deps.db, task.task_id, `Waiting for room. ${error.message}`);
    throw error;
  }
}

async function wasLaunched(deps: Deps<'db' | 'runtimes'>, task: TaskRow, ref: AttemptRef): Promise<boolean> {
  if (task.attempt < ref.attempt) return false;
  const { runtime, place } = await locateAttempt(deps, specOf(task), ref);
  return (await findAttempt(deps.db, ref))?.launched === true || (await runtime.inspect(place)) !== undefined;
}

/**
 * Makes this the task's current attempt, so that its token works and earlier ones do not, and offers it to a warm pod.
 * Returns undefined if the task has ended or is at a later attempt.
 */
function beginAndOffer(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  task: TaskRow,
  request: LaunchRequest,
  launch: LaunchSpec,
): Promise<AttemptRow | undefined> {
  const { db, keyring, settings } = deps;
  const token = deriveToken(keyring, task, request.attempt);
  const begin = (executor: Db): ReturnType<typeof beginAttempt> =>
    beginAttempt(executor, request, {
      tokenHash: sha256(token),
      memory: request.memory,
      makeCurrent: setCurrentAttempt(executor, request),
    });
  if (!specOf(task).hasWarmPool) return begin(db);
  return db.transaction().execute(async (transaction) => {
    const row = await begin(transaction);
    // Only the first try makes an offer, because an earlier try may already have created a pod for the attempt.
    if (row?.is_new) await offerToWarmPod(deps, transaction, task, withCredentials(settings, launch, token));
    return row;
  });
}

/** Returns undefined once LONGHAUL_PODS_PER_SECOND allows the pod, or a delay that the workflow should sleep through. */
async function awaitPodRateLimit(
  deps: Deps<'db' | 'settings'>,
  request: LaunchRequest,
): Promise<LaunchDelay | undefined> {
  if (!request.hadTurn) {
    const waitMs = await reservePodSlot(deps);
    if (!waitMs) return undefined;
    await setWaitMessage(deps.db, request.taskId, RATE_LIMITED_MESSAGE);
    return { waitMs };
  }
  // After an outage or a full quota, many launches are retried at once, so retries have a rate limit of their own.
  if (await reservePodSlotIfSoon(deps, 'repeated pods')) return undefined;
  await setWaitMessage(deps.db, request.taskId, RATE_LIMITED_MESSAGE);
  // The workflow retries this type of error without limit, and those retries add nothing to its history.
  throw new StepError('PodPaceError', 'More pods are due than LONGHAUL_PODS_PER_SECOND allows.');
}

async function startCold(
  { db, settings }: Deps<'db' | 'settings'>,
  runtime: Runtime,
  launch: LaunchSpec,
): Promise<void> {
  try {
    await runtime.launch(launch);
  } catch (error) {
    if (error instanceof StepError && error.type === 'QuotaFullError') {
      if (error instanceof QuotaExceeded) await makeRoomInQuota(db, launch.namespace);
      await setWaitMessage(db, launch.taskId, `Waiting for room in the namespace's quota: ${error.message}`);
    }
    // If the clean-up has run meanwhile, nothing else will remove the Secret that this try created.
    if ((await findAttempt(db, launch))?.stopped) await runtime.remove(launch, { wasStopCalled: false });
    // If the disk has filled since the last look, the task waits instead of failing.
    assertDiskHasRoom(settings);
    throw error;
  }
}

/** This needs no transaction: after a crash between the two, the retry adopts the agent and records both. */
async function recordLaunch(db: Db, ref: AttemptRef): Promise<void> {
  await markTaskProvisioning(db, ref);
  await markAttemptLaunched(db, ref);
}
