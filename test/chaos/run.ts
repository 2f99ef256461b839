import { setMaxListeners } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sleep } from '../../src/lib/timing.js';
import { cluster, createNamespace } from '../cluster/namespace.js';
import { Driver } from '../support/driver.js';
import { startLedger } from '../support/ledger.js';
import { startProduction, startServers } from '../support/production.js';
import { startBalancer } from './balancer.js';
import { collectEvidence } from './collect.js';
import { createFaults } from './faults.js';
import { CAPS } from './schedule.js';
import { Tasks } from './tasks.js';

/** Tasks are started as others end, so the queue is never empty and a slow machine gets the same run, later. */
const MAX_OPEN = 2 * CAPS.all;
const MAX_FAULTS_AT_ONCE = 2;

async function play(schedule, tasks, inflict, over) {
  const work = [];
  let faults = 0;
  const begin = (promise) => work.push(promise.catch((error) => over.abort(error)));
  for (const { task, fault } of schedule) {
    await tasks.until(() => tasks.open.length < MAX_OPEN && faults < MAX_FAULTS_AT_ONCE);
    if (over.signal.aborted) break;
    begin(tasks.play(task));
    if (!fault) continue;
    faults++;
    begin(inflict(fault).finally(() => faults--));
  }
  await Promise.all(work);
  await tasks.until(() => tasks.open.length === 0);
}

/** Reads the records until the run is over, and ends a run in which no task ends any more. */
async function watch(tasks, timeoutMs, over, say) {
  while (!over.signal.aborted) {
    await tasks.look().catch(() => undefined);
    if (tasks.open.length > 0 && Date.now() - tasks.lastNewsAt > timeoutMs) {
      say(`no task has ended for ${timeoutMs / 1000} s; giving up`);
      over.abort('stalled');
    }
    await sleep(1000, over.signal);
  }
}

/** Plays a schedule on a new installation, and returns the evidence. The processes' logs go to `folder`. */
export async function runChaos({ schedule, program, timeoutMs, folder }) {
  const undo = [];
  const keep = (part, stop = () => part.stop()) => (undo.unshift(stop), part);
  const plans = new Map(schedule.map(({ task }) => [task.id, task]));
  const mayFinish = (id, beats) => ['succeed', 'fail'].includes(plans.get(id).fate) && beats >= plans.get(id).beats;
  try {
    const namespace = keep(await createNamespace(), () => namespace.remove());
    const servers = keep(await startServers({ host: cluster.host }));
    const ledger = keep(await startLedger(cluster.host, mayFinish));
    const balancer = keep(await startBalancer(cluster.host));
    const env = { ...namespace.env, LONGHAUL_AGENT_URL: balancer.url, LONGHAUL_MAX_CONCURRENT: String(CAPS.all) };
    const longhaul = keep(await startProduction(servers, { env, apis: 2, workers: 2, program }));
    undo.unshift(() => {
      for (const [index, part] of [...longhaul.apis, ...longhaul.workers].entries())
        writeFileSync(join(folder, `${part.args[0]}-${index % 2}.log`), part.output);
    });
    balancer.ports.push(...longhaul.apis.map((api) => Number(api.env.LONGHAUL_PORT)));
    await longhaul.put('agents', 'narrow', { type: 'shell', max_concurrent: CAPS.narrow });
    await longhaul.put('agents', 'pooled', { type: 'shell', warm_pool: { size: 2, idle_seconds: 86_400 } });

    const over = new AbortController();
    setMaxListeners(0, over.signal);
    const driver = new Driver(balancer.url, longhaul.apiKey, longhaul.temporalAddress, longhaul.temporalNamespace);
    const tasks = new Tasks(driver, ledger, over.signal);
    const startedAt = Date.now();
    const say = (words) => {
      const seconds = String(Math.round((Date.now() - startedAt) / 1000)).padStart(4);
      console.log(`${seconds} s  ${tasks.all.size - tasks.open.length}/${schedule.length} ended  ${words}`);
    };
    const inflict = createFaults({ servers, longhaul, namespace, ledger, tasks, over: over.signal, say });
    await Promise.all([
      play(schedule, tasks, inflict, over).then(() => over.abort('done')),
      watch(tasks, timeoutMs, over, say),
    ]);
    if (over.signal.reason instanceof Error) throw over.signal.reason;
    say('collecting the evidence');
    return await collectEvidence({ longhaul, namespace, ledger, tasks, timeoutMs });
  } finally {
    for (const stop of undo) await Promise.resolve(stop()).catch((error) => console.error(error));
  }
}
