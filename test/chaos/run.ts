import { setMaxListeners } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sleep } from '../../src/lib/timing.js';
import { cluster, createNamespace } from '../cluster/namespace.js';
import { Driver } from '../support/driver.js';
import { startHeartbeatServer } from '../support/heartbeats.js';
import { startProduction } from '../support/production.js';
import { startBalancer } from './balancer.js';
import { collectEvidence } from './collect.js';
import { createFaults } from './faults.js';
import { startChaosServers } from './servers.js';
import { Tasks } from './tasks.js';

/**
 * A task starts only when another ends. This keeps the queue filled, and makes the load independent of the machine's
 * speed.
 */
const OPEN_PER_SLOT = 2;
const MAX_FAULTS_AT_ONCE = 2;
const POLLS_PER_FULL_READ = 20;

async function play(schedule, caps, tasks, injectFault, controller) {
  const work = [];
  let faults = 0;
  const begin = (promise) => work.push(promise.catch((error) => controller.abort(error)));
  for (const { task, fault } of schedule) {
    await tasks.until(() => tasks.open.length < OPEN_PER_SLOT * caps.all && faults < MAX_FAULTS_AT_ONCE);
    if (controller.signal.aborted) break;
    begin(tasks.play(task));
    if (!fault) continue;
    faults++;
    begin(injectFault(fault).finally(() => faults--));
  }
  await Promise.all(work);
  await tasks.until(() => tasks.open.length === 0);
}

/** Polls the records until the run is over. It aborts the run if no task ends for `timeoutMs`. */
async function watch(tasks, timeoutMs, controller, report) {
  for (let polls = 0; !controller.signal.aborted; polls++) {
    await tasks.poll({ all: polls % POLLS_PER_FULL_READ === 0 }).catch(() => undefined);
    if (tasks.open.length > 0 && Date.now() - tasks.lastEndingAt > timeoutMs) {
      report(`no task has ended for ${timeoutMs / 1000} s; giving up`);
      controller.abort('stalled');
    }
    await sleep(1000, controller.signal);
  }
}

/** Plays a schedule on a new installation, and returns the evidence. The processes' logs go to `folder`. */
export async function runChaos({ schedule, caps, temporalStore, program, timeoutMs, folder }) {
  const undo = [];
  const track = (part, stop = () => part.stop()) => (undo.unshift(stop), part);
  const plans = new Map(schedule.map(({ task }) => [task.id, task]));
  const mayFinish = (id, beats) => ['succeed', 'fail'].includes(plans.get(id).outcome) && beats >= plans.get(id).beats;
  try {
    const namespace = track(await createNamespace(), () => namespace.remove());
    const { endpoints, processes } = await startChaosServers({ host: cluster.host, temporalStore, track });
    const heartbeats = track(await startHeartbeatServer(cluster.host, mayFinish));
    const balancer = track(await startBalancer(cluster.host));
    const env = { ...namespace.env, LONGHAUL_AGENT_URL: balancer.url, LONGHAUL_MAX_CONCURRENT: String(caps.all) };
    const longhaul = track(
      await startProduction(endpoints, { env, apis: 2, workers: 2, listenDirectly: true, program }),
    );
    undo.unshift(() => {
      for (const [index, part] of [...longhaul.apis, ...longhaul.workers].entries())
        writeFileSync(join(folder, `${part.args[0]}-${index % 2}.log`), part.output);
    });
    balancer.ports.push(...longhaul.apis.map((api) => Number(api.env.LONGHAUL_PORT)));
    await longhaul.put('agents', 'narrow', { type: 'shell', max_concurrent: caps.narrow });
    await longhaul.put('agents', 'pooled', { type: 'shell', warm_pool: { size: 2, idle_seconds: 86_400 } });

    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    const driver = new Driver(balancer.url, longhaul.apiKey, longhaul.temporalAddress, longhaul.temporalNamespace);
    const tasks = new Tasks(driver, heartbeats, controller.signal);
    const startedAt = Date.now();
    const report = (words) => {
      const seconds = String(Math.round((Date.now() - startedAt) / 1000)).padStart(4);
      console.log(`${seconds} s  ${tasks.all.size - tasks.open.length}/${schedule.length} ended  ${words}`);
    };
    const injectFault = createFaults({
      servers: processes,
      longhaul,
      namespace,
      heartbeats,
      tasks,
      stopSignal: controller.signal,
      report,
    });
    await Promise.all([
      play(schedule, caps, tasks, injectFault, controller).then(() => controller.abort('done')),
      watch(tasks, timeoutMs, controller, report),
    ]);
    if (controller.signal.reason instanceof Error) throw controller.signal.reason;
    report(`S3 has answered 500 to ${endpoints.s3.failures.hits} requests; collecting the evidence`);
    return await collectEvidence({ longhaul, namespace, heartbeats, tasks, caps, timeoutMs });
  } finally {
    for (const stop of undo) await Promise.resolve(stop()).catch((error) => console.error(error));
  }
}
