import { sleep } from '../../src/lib/timing.js';
import { eventually } from '../support/eventually.js';

const POD_TIMEOUT_MS = 30_000;

/** Returns a function that carries out one fault of the schedule, and resolves once what it killed is back. */
export function createFaults({ servers, longhaul, namespace, ledger, tasks, over, say }) {
  const restarts = new Map();

  /** Two faults on one part take turns. */
  function crash(part, downMs) {
    const restart = async () => {
      await part.kill();
      await sleep(downMs, over);
      // As Kubernetes would, for a process that meets another outage while it starts.
      await eventually(() => part.start(), { timeout: 180_000, interval: 1000 });
    };
    restarts.set(part, (restarts.get(part) ?? Promise.resolve()).then(restart));
    return restarts.get(part);
  }

  /** Takes the pod of the next agent that beats. */
  async function disturb(remove) {
    const from = ledger.entries.length;
    const next = () => ledger.entries.slice(from).find(({ event }) => event !== 'end');
    const patience = AbortSignal.timeout(POD_TIMEOUT_MS);
    await tasks.until(() => next() || patience.aborted || tasks.open.length === 0);
    if (!next()) return say('  no pod was running');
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
      'kill postgres': () => kill([servers.postgres]),
      'kill s3': () => kill([servers.s3]),
      'delete a pod': () => disturb((pod) => namespace.kubectl(['delete', 'pod', pod, '--wait=false'])),
      'evict a pod': () => disturb(evict),
      'cancel a task': () =>
        Promise.all(one(tasks.open.filter(({ listed }) => listed)).map((task) => tasks.cancel(task))),
    };
    await sleep(afterMs, over);
    if (over.aborted) return;
    say(name);
    await actions[name]();
  };
}
