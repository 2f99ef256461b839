import pMap from 'p-map';
import { sleep } from '../../src/lib/timing.js';
import { eventually } from '../support/eventually.js';
import { CAPS } from './schedule.js';

/** Everything the checker needs, once the clean-ups have had `timeoutMs` to finish. */
export async function collectEvidence({ longhaul, namespace, ledger, tasks, timeoutMs }) {
  const all = [...tasks.all.values()];
  // One deadline for all, so that a server that is gone for good cannot cost one for each task.
  const giveUpAt = Date.now() + 2 * timeoutMs;
  const insist = (work) => eventually(work, { timeout: giveUpAt - Date.now(), interval: 500 });

  async function describe(task) {
    const description = tasks.askTemporal(() => longhaul.workflow(task.id).describe());
    task.workflow = await description.then(
      ({ status }) => status.name,
      (error) => (error.name === 'WorkflowNotFoundError' ? 'UNKNOWN' : Promise.reject(error)),
    );
  }
  async function findLeftovers() {
    const objects = await namespace.list('pods,secrets');
    const slots = await longhaul.sql('select task_id, slot from tasks where slot is not null');
    const strays = await longhaul.sql('select task_id from tasks where task_id <> all($1)', [[...tasks.all.keys()]]);
    return [
      ...objects.map(({ kind, metadata }) => `${kind} ${metadata.name}`),
      ...slots.map(({ task_id, slot }) => `slot of ${task_id} (${slot})`),
      ...strays.map(({ task_id }) => `task ${task_id}, which nobody started`),
    ];
  }

  // Its waiting pods must go too.
  await insist(() => tasks.call('PUT', '/api/v1/agents/pooled', { type: 'shell' }));
  const unclosed = () => all.filter(({ workflow = 'RUNNING' }) => workflow === 'RUNNING');
  let leftovers;
  for (const deadline = Date.now() + timeoutMs; ; await sleep(1000)) {
    await pMap(unclosed(), (task) => insist(() => describe(task)), { concurrency: 5 });
    leftovers = await insist(findLeftovers);
    if (leftovers.length + unclosed().length === 0 || tasks.open.length > 0 || Date.now() > deadline) break;
  }
  await insist(() => tasks.look());
  await pMap(
    all,
    async (task) => {
      const read = () => tasks.call('GET', `/api/v1/tasks/${task.id}/logs`, undefined, [200, 404]);
      task.log = await insist(read).catch((error) => error.message);
    },
    { concurrency: 5 },
  );
  return { tasks: all, ledger: ledger.entries, caps: CAPS, leftovers };
}
