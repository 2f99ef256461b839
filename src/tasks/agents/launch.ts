import type { RunnerSettings } from '../../contract/brief.js';
import { StepError } from '../../contract/errors.js';
import { mergePodSettings } from '../../contract/pod-settings.js';
import type { AttemptRef } from '../../contract/progress.js';
import { attemptSigningKey, sha256 } from '../../contract/signing.js';
import { isEnded } from '../../contract/statuses.js';
import type { TaskSpec } from '../../contract/task-spec.js';
import { storable } from '../../contract/text.js';
import { announce } from '../../db/database.js';
import type { AttemptRow, TaskRow } from '../../db/schema.js';
import { metrics, observeSpan } from '../../metrics/metrics.js';
import type { Launch } from '../../runtimes/runtime.js';
import { execFaults } from '../exec-limits.js';
import { podPolicyFaults, withDefaultResources } from '../pod-policy.js';
import { findAttempt, keyOf, locate, programOf, requireTask, specOf } from '../rows.js';
import type { WorkerServices } from '../services.js';
import { gatherVariables } from './credentials.js';

/** The label that the chart's deny-egress policy selects. */
const INTERNET_LABEL = 'longhaul.dev/internet';
const NO_INTERNET = { labels: { [INTERNET_LABEL]: 'false' } };

export interface LaunchOrder extends AttemptRef {
  memory?: string;
}

/** Tokens are derived, so a launch that runs twice hands out the same one while only its hash is stored. */
function tokensFor({ keyring }: WorkerServices, task: TaskRow, attempt: number): string[] {
  return keyring.signatures(`token/${task.task_id}/${task.seq}/${attempt}`);
}

/** From here on the attempt's token works, and an earlier attempt's does not. */
function beginAttempt(services: WorkerServices, task: TaskRow, order: LaunchOrder): Promise<AttemptRow | undefined> {
  const { taskId, attempt } = order;
  return services.db.transaction().execute(async (transaction) => {
    const begun = await transaction
      .updateTable('tasks')
      .set({ attempt, slot: 'held' })
      .where('task_id', '=', taskId)
      .where('attempt', '<=', attempt)
      .where('ended_at', 'is', null)
      .returning('task_id')
      .executeTakeFirst();
    if (!begun) return undefined;
    const created = await transaction
      .insertInto('attempts')
      .values({
        ...keyOf(order),
        token_hash: sha256(tokensFor(services, task, attempt)[0] ?? ''),
        memory: order.memory,
      })
      // A wait for the quota is not part of the attempt.
      .onConflict((clash) =>
        clash
          .columns(['task_id', 'attempt'])
          .doUpdateSet({ launched_at: new Date() })
          .where('attempts.launched', '=', false)
          .where('attempts.started_at', 'is', null),
      )
      .returningAll()
      .executeTakeFirst();
    return created ?? findAttempt(transaction, order);
  });
}

function protocolVariables(
  { settings }: WorkerServices,
  task: TaskRow,
  spec: TaskSpec,
  secretNames: string[],
): Record<string, string> {
  const runner: RunnerSettings | undefined =
    spec.runnerType === undefined
      ? undefined
      : {
          type: spec.runnerType,
          timeout_seconds: spec.timeoutSeconds,
          stop_grace_seconds: settings.stopGraceSeconds,
          log_limit_bytes: settings.logLimitBytes,
          secret_names: secretNames,
        };
  return {
    TASK_ID: task.task_id,
    BRIEF_KEY: task.brief_key ?? '',
    LONGHAUL_URL: settings.agentUrl,
    CALLBACK_URL: `${settings.agentUrl}/api/v1/tasks/${task.task_id}/callback/`,
    ...(runner && { LONGHAUL_RUNNER: JSON.stringify(runner) }),
  };
}

/** Everything but the attempt's own credentials. */
async function describeLaunch(services: WorkerServices, task: TaskRow, order: LaunchOrder): Promise<Launch> {
  const { db, settings } = services;
  const spec = specOf(task);
  const program = await programOf(db, task.task_id);
  const { env, secrets, provisions } = await gatherVariables(services, spec, program);
  const protocol = protocolVariables(services, task, spec, Object.keys({ ...secrets.values, ...secrets.refs }));
  // The protocol's variables win over all.
  Object.assign(env, protocol);
  for (const name of Object.keys(protocol)) for (const given of [secrets.values, secrets.refs]) delete given[name];

  const faults = execFaults({ command: program.command, env: { ...env, ...secrets.values } });
  const resources = withDefaultResources(settings, spec.pod, {
    ...spec.resources,
    ...(order.memory && { memory: order.memory }),
  });
  const clusterSecrets = Object.values(secrets.refs).map(({ name }) => name);
  faults.push(...podPolicyFaults(settings, { ...spec, resources }, clusterSecrets));
  const held = Object.keys(secrets.refs);
  if (spec.runtime === 'local' && held.length > 0)
    faults.push(`${held.join(', ')}: the local runtime cannot read a cluster's Secret`);
  if (faults.length > 0) throw new StepError('ConfigError', faults.join('; '));
  if (spec.runtime === 'k8s' && !spec.image) {
    throw new StepError(
      'ImageResolutionError',
      "The task has no image: set LONGHAUL_AGENT_IMAGE, or give 'agent_image'.",
    );
  }
  const ports = new Map(
    [...spec.ports, ...provisions.ports].map((port) => [`${port.container_port}/${port.protocol}`, port]),
  );
  return {
    ...locate(services, spec, order).place,
    agent: task.agent,
    usesRunner: spec.runnerType !== undefined,
    image: spec.image,
    command: program.command,
    env,
    secretEnv: secrets.values,
    secretRefs: secrets.refs,
    resources,
    pod: mergePodSettings(
      mergePodSettings(settings.pod, spec.pod ?? {}),
      spec.internetAccess === false || settings.pod.labels?.[INTERNET_LABEL] === 'false' ? NO_INTERNET : {},
    ),
    ports: [...ports.values()],
    timeoutSeconds: spec.timeoutSeconds,
    startTimeoutSeconds: spec.startTimeoutSeconds,
  };
}

async function recordLaunch({ db }: WorkerServices, order: LaunchOrder): Promise<void> {
  await db.transaction().execute(async (transaction) => {
    await transaction
      .updateTable('tasks')
      .set({ status: 'provisioning', message: null })
      .where((where) => where.and({ ...keyOf(order), status: 'queued' }))
      .execute();
    await transaction
      .updateTable('attempts')
      .set({ launched: true })
      .where((where) => where.and(keyOf(order)))
      .execute();
    await announce(transaction, order.taskId);
  });
}

/** Starts one attempt. It may run any number of times, and starts at most one agent. */
export async function launchAgent(services: WorkerServices, order: LaunchOrder): Promise<void> {
  const { db, settings, log } = services;
  const { taskId, attempt } = order;
  const task = await requireTask(db, taskId);
  if (isEnded(task.status)) return;
  const { runtime } = locate(services, specOf(task), order);
  const launch = await describeLaunch(services, task, order);
  const row = await beginAttempt(services, task, order);
  if (!row || row.launched || row.reason || row.stopped) return;

  const token = tokensFor(services, task, attempt).find((candidate) => sha256(candidate) === row.token_hash);
  if (!token) throw new StepError('ConfigError', 'The workers do not all have the same LONGHAUL_SECRET_KEY.');
  launch.secretEnv.CALLBACK_TOKEN = token;
  if (settings.callbackSigningKey) {
    launch.secretEnv.LONGHAUL_CALLBACK_KEY = attemptSigningKey(settings.callbackSigningKey, taskId, attempt);
  }
  try {
    // An agent that has checked in was launched, whatever became of the reply.
    if (!row.started_at) await runtime.launch(launch);
  } catch (error) {
    if (error instanceof StepError && error.type === 'QuotaFullError') {
      const message = storable(`Waiting for room in the namespace's quota: ${error.message}`);
      await db
        .updateTable('tasks')
        .set({ message })
        .where('task_id', '=', taskId)
        .where('ended_at', 'is', null)
        .execute();
    }
    // If the clean-up has run meanwhile, nothing else will remove the Secret that this try made.
    if ((await findAttempt(db, order))?.stopped) await runtime.remove(launch, { stopped: false });
    throw error;
  }
  await recordLaunch(services, order);
  if (attempt === 1) observeSpan(metrics.queueWait, task.created_at, new Date());
  log.info({ task_id: taskId, attempt }, 'Agent launched');
}
