// Two installations on one task queue would take each other's workflows. Temporal lists a queue's pollers by their
// identity, so each worker names its installation there.
import { hostname } from 'node:os';
import { tsToMs } from '@temporalio/common';
import { callTemporal } from './calls.js';
import type { Temporal } from './connect.js';

/** An idle worker polls again every minute, and Temporal goes on listing one that has stopped for five. */
const POLLER_TIMEOUT_SECONDS = 75;
const WORKFLOW_TASKS = 1;

/** A process's claim on the task queue. Of two installations' claims, the earlier one stands. */
export interface QueueClaim {
  installation: string;
  /** Epoch milliseconds. */
  since: number;
}

export class TaskQueueConflict extends Error {}

/** Frozen: workers of different releases read each other's identities. */
export function workerIdentity({ installation, since }: QueueClaim): string {
  return `${process.pid}@${hostname()} longhaul/${installation}/${since}`;
}

function parseIdentity(identity: string): (QueueClaim & { worker: string }) | undefined {
  const [, worker, installation, since] = /^(\S+) longhaul\/([\w-]+)\/(\d+)$/.exec(identity) ?? [];
  return worker && installation ? { worker, installation, since: Number(since) } : undefined;
}

/** Throws `TaskQueueConflict` if a live worker of another installation has an earlier claim. */
export async function assertQueueIsFree(temporal: Temporal, claim: QueueClaim): Promise<void> {
  const { namespace } = temporal.options;
  const { pollers } = await callTemporal(temporal, () =>
    temporal.workflowService.describeTaskQueue({
      namespace,
      taskQueue: { name: temporal.queueName },
      taskQueueType: WORKFLOW_TASKS,
    }),
  );
  const rival = pollers
    .filter(({ lastAccessTime }) => Date.now() - tsToMs(lastAccessTime) < POLLER_TIMEOUT_SECONDS * 1000)
    .map(({ identity }) => parseIdentity(identity ?? ''))
    .find((other) => other && other.installation !== claim.installation && other.since <= claim.since);
  if (!rival) return;
  throw new TaskQueueConflict(
    `Another installation of Longhaul, with another database, uses the task queue '${temporal.queueName}' in the ` +
      `Temporal namespace '${namespace}': its worker is ${rival.worker}. Set LONGHAUL_TASK_QUEUE to a name of this ` +
      `installation's own. If that worker has just stopped, try again in ${POLLER_TIMEOUT_SECONDS} s.`,
  );
}
