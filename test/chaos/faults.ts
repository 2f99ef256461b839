import { sleep } from '../../src/lib/timing.js';
import { eventually } from '../support/eventually.js';

const POD_TIMEOUT_MS = 30_000;

/** Returns a function that injects one scheduled fault, and resolves once whatever it killed is running again. */
export function createFaults({ servers, longhaul, namespace, heartbeats, tasks, stopSignal, report }) {
  const restarts = new Map();

  /** Crashes of the same process run one after the other. */
  function crash(part, downMs) {
    const restart = async () => {
      await part.kill();
      await sleep(downMs, stopSignal);
      // A process can fail to start during another outage, so the start is retried, as Kubernetes would retry it.
      await eventually(() => part.start(), { timeout: 180_000, interval: 1000 });
    };
    restarts.set(part, (restarts.get(part) ?? Promise.resolve()).then(restart));
    return restarts.get(part);
  }

  /** Removes the pod of the next agent that sends a heartbeat. */
  async function disturb(remove) {
    const from = heartbeats.entries.length;
    const next = () => heartbeats.entries.slice(from).find(({ event }) => event !== 'end');
    const timeout = AbortSignal.timeout(POD_TIMEOUT_MS);
    await tasks.until(() => next() || timeout.aborted || tasks.open.length === 0);
    if (!next()) return report('  no pod was running');
    const { task, attempt, pod } = next();
    tasks.all.get(task).disturbedAttempts.push(attempt);
    await remove(pod).catch((error) => {
      if (!/not ?found/i.test(error.message)) throw error;
    });
  }

  function evict(name) {
    const eviction = { apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } };
    const path = `/api/v1/namespaces/${namespace.name}/pods/${name}/eviction`;
    return namespace.kubectl(['create', '--raw', path, '-f', '-'], JSON.stringify(eviction));
  }

  return async ({ name, afterMs, downMs, pick }) => {
    const one = (items) => items.filter((_, index) => index === pick % items.length);
    const kill = (parts) => Promise.all(parts.map((part) => crash(part, downMs)));
    const actions = {
      'kill worker': () => kill(one(longhaul.workers)),
      'kill both workers': () => kill(longhaul.workers),
      'kill api': () => kill(one(longhaul.apis)),
      'kill both apis': () => kill(longhaul.apis),
      'kill temporal': () => kill([servers.temporal]),
      "kill temporal's database": () => kill([servers.temporalDatabase]),
      'kill pgbouncer': () => kill([servers.pgbouncer]),
      'kill postgres': () => kill([servers.postgres]),
      'kill s3': () => kill([servers.s3]),
      'delete a pod': () => disturb((pod) => namespace.kubectl(['delete', 'pod', pod, '--wait=false'])),
      'evict a pod': () => disturb(evict),
      'cancel a task': () =>
        Promise.all(one(tasks.open.filter(({ listed }) => listed)).map((task) => tasks.cancel(task))),
    };
    await sleep(afterMs, stopSignal);
    if (stopSignal.aborted) return;
    report(name);
    await actions[name]();
  };
}
