// Every periodic job of a worker. Each runs in all workers, so each must be safe beside a copy of itself.
import { QUEUE_TOPIC } from '../../contract/api/queue.js';
import { WEBHOOKS_TOPIC } from '../../contract/api/webhooks.js';
import { TRIGGERS_TOPIC } from '../../contract/workflow/trigger-names.js';
import type { AllDeps } from '../../features/deps.js';
import { answerDiagnoses, probeForDiagnoses, removeExpiredDiagnoses } from '../../features/diagnoses/jobs.js';
import { DIAGNOSES_TOPIC } from '../../features/diagnoses/store.js';
import type { LateCleanUps } from '../../features/execution/late-clean-ups.js';
import type { Observer } from '../../features/execution/observer.js';
import { reconcileRuntimes } from '../../features/execution/reconcile-runtimes.js';
import { reconcileClosedWorkflows, resendToWorkflows } from '../../features/execution/reconcile-workflows.js';
import { removeExpiredIdempotencyKeys } from '../../features/idempotency/store.js';
import type { Recovery } from '../../features/recovery/recovery.js';
import { REGISTRY_TOPIC } from '../../features/registry/changes.js';
import { finishErasing } from '../../features/retention/erase.js';
import { removeExpiredTasks, removeExpiredUploads } from '../../features/retention/expire.js';
import { indexLive, indexOutdated, indexStale } from '../../features/session-history/indexing/freshness.js';
import { unhideUserSessions } from '../../features/session-history/indexing/internal-sessions.js';
import { indexMissingLabels } from '../../features/session-history/indexing/labels.js';
import { advanceSummaries } from '../../features/session-history/summariser.js';
import { SESSIONS_TOPIC } from '../../features/sessions/store.js';
import { deliverCancels } from '../../features/tasks/deliver-cancels.js';
import { CANCELS_TOPIC, ENDINGS_TOPIC } from '../../features/tasks/topics.js';
import { dropOldTraces, exportTraces } from '../../features/traces/export.js';
import { TRACES_TOPIC } from '../../features/traces/store.js';
import { signalQuestions } from '../../features/tasks/signal-questions.js';
import { QUESTIONS_TOPIC } from '../../features/tasks/store/questions.js';
import { cancelOrphanedWakes } from '../../features/triggers/cancel-wakes.js';
import {
  noticeTaskEndings,
  reconcileTriggers,
  removeExpiredTriggers,
  syncChangedTriggers,
} from '../../features/triggers/reconcile.js';
import { WARM_POOLS_TOPIC } from '../../features/warm-pools/names.js';
import { fillWarmPools, retireDeadWarmPods } from '../../features/warm-pools/reconcile.js';
import { startDeliveries } from '../../features/webhooks/start-deliveries.js';
import { announceTriggerFailures } from '../../features/webhooks/trigger-failures.js';
import { heartbeat, HEARTBEAT_MS, removeDeadWorkers } from '../../features/workers/heartbeat.js';
import { removeExpiredRateLimits } from '../../platform/db/rate-limit.js';
import type { Job } from './run-jobs.js';

/** Listing pods costs more as they grow in number, so each time this many are open, one more interval is skipped. */
export const ATTEMPTS_PER_INTERVAL = 500;
/** Warm pods without a row are rare, so an installation without pools lists them only once in this many runs. */
const RUNS_PER_STRAY_CHECK = 30;
const DAY_MS = 86_400_000;

/** What the jobs share with the rest of their worker. */
export interface WorkerParts {
  observer: Observer;
  cleanUps: LateCleanUps;
  recovery: Recovery;
  leaveQueueIfTaken: () => Promise<void>;
}

export function periodicJobs(
  deps: AllDeps,
  { observer, cleanUps, recovery, leaveQueueIfTaken }: WorkerParts,
  signal: AbortSignal,
): Job[] {
  const { db, settings, runtimes, podTimes, tracer } = deps;
  const { k8s } = runtimes;
  const afterSessionChanges = { topics: [SESSIONS_TOPIC], debounceMs: 500 };
  const whenDiagnosed = { topics: [DIAGNOSES_TOPIC], intervalMs: 20_000 };
  let runtimeError: string | null = null;
  let openAttempts = 0;
  let closedSince = new Date(Date.now() - DAY_MS);
  let warmPodChecks = 0;

  return [
    { name: 'heartbeat', intervalMs: HEARTBEAT_MS, run: () => heartbeat(deps, runtimeError) },
    // Two installations that start at the same moment both find the task queue free.
    { name: 'check-task-queue', run: leaveQueueIfTaken },

    {
      name: 'reconcile-runtimes',
      backoffMs: () => Math.floor(openAttempts / ATTEMPTS_PER_INTERVAL) * settings.reconcileSeconds * 1000,
      run: async () =>
        (openAttempts = await reconcileRuntimes(deps, { observer, recovery }, (error) => (runtimeError = error))),
    },
    { name: 'recover-lost-tasks', run: () => recovery.catchUp() },
    { name: 'resend-to-workflows', run: () => resendToWorkflows(deps) },
    { name: 'deliver-cancels', topics: [QUEUE_TOPIC], run: () => deliverCancels(deps, signal) },
    { name: 'signal-questions', topics: [QUESTIONS_TOPIC], run: () => signalQuestions(deps) },
    {
      name: 'reconcile-closed-workflows',
      run: async () => {
        const now = new Date();
        await reconcileClosedWorkflows(deps, closedSince);
        closedSince = now;
        await cleanUps.startDue();
      },
    },

    {
      name: 'fill-warm-pools',
      topics: [WARM_POOLS_TOPIC, REGISTRY_TOPIC, QUEUE_TOPIC],
      // The task that took a pod starts before that pod's replacement competes with it.
      debounceMs: 500,
      run: k8s && (() => fillWarmPools(deps, k8s, signal)),
    },
    {
      name: 'retire-dead-warm-pods',
      run: k8s && (() => retireDeadWarmPods(deps, k8s, warmPodChecks++ % RUNS_PER_STRAY_CHECK === 0)),
    },

    { name: 'index-sessions', ...afterSessionChanges, run: () => indexStale(deps, signal) },
    { name: 'index-running-sessions', run: () => indexLive(deps, signal) },
    { name: 'reindex-imported-sessions', run: () => indexOutdated(deps, signal) },
    { name: 'index-session-labels', run: () => indexMissingLabels(db, signal) },
    { name: 'unhide-user-sessions', intervalMs: 3_600_000, run: () => unhideUserSessions(db) },
    {
      name: 'summarise-sessions',
      ...afterSessionChanges,
      run: settings.summaryAgent ? () => advanceSummaries(deps) : undefined,
    },

    { name: 'sync-triggers', topics: [TRIGGERS_TOPIC], run: () => syncChangedTriggers(deps, signal) },
    { name: 'notice-trigger-task-endings', topics: [ENDINGS_TOPIC], run: () => noticeTaskEndings(deps.db) },
    { name: 'reconcile-triggers', run: () => reconcileTriggers(deps) },
    { name: 'cancel-orphaned-wakes', topics: [CANCELS_TOPIC], run: () => cancelOrphanedWakes(deps) },

    { name: 'announce-trigger-failures', topics: [TRIGGERS_TOPIC], run: () => announceTriggerFailures(db, signal) },
    { name: 'start-webhook-deliveries', topics: [WEBHOOKS_TOPIC], run: () => startDeliveries(deps, signal) },

    { name: 'store-pod-times', run: k8s && podTimes && (() => podTimes.store(db)) },
    {
      name: 'export-traces',
      topics: [TRACES_TOPIC],
      debounceMs: 500,
      run: tracer && (() => exportTraces(deps, signal)),
    },
    { name: 'expire-traces', intervalMs: 3_600_000, run: tracer && (() => dropOldTraces(deps)) },

    { name: 'answer-diagnoses', ...whenDiagnosed, run: () => answerDiagnoses(deps) },
    { name: 'probe-for-diagnoses', ...whenDiagnosed, run: () => probeForDiagnoses(deps, signal) },
    { name: 'expire-diagnoses', intervalMs: 300_000, run: () => removeExpiredDiagnoses(deps) },

    { name: 'expire-tasks', run: () => removeExpiredTasks(deps) },
    { name: 'finish-erasing-tasks', run: () => finishErasing(deps) },
    { name: 'expire-triggers', run: () => removeExpiredTriggers(deps) },
    { name: 'expire-uploads', intervalMs: 600_000, run: () => removeExpiredUploads(deps) },
    { name: 'expire-idempotency-keys', intervalMs: 600_000, run: () => removeExpiredIdempotencyKeys(db) },
    { name: 'expire-rate-limits', run: () => removeExpiredRateLimits(db) },
    { name: 'expire-workers', run: () => removeDeadWorkers(db) },
  ];
}
