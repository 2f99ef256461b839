import pMap from 'p-map';
import { sleep } from '../../src/lib/timing.js';
import { eventually } from '../support/eventually.js';

/** Collects the checker's input, after waiting up to `timeoutMs` for the clean-ups to finish. */
export async function collectEvidence({ longhaul, namespace, heartbeats, tasks, caps, timeoutMs }) {
  const all = [...tasks.all.values()];
  // All retries share one deadline. Otherwise a server that never returns would cost a time-out per task.
  const retryDeadline = Date.now() + 2 * timeoutMs;
  const retry = (work) => eventually(work, { timeout: retryDeadline - Date.now(), interval: 500 });

  async function describe(task) {
    const description = tasks.callTemporal(() => longhaul.workflow(task.id).describe());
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

  // Removes the warm pool, so that its idle pods do not count as leftovers.
  await retry(() => tasks.call('PUT', '/api/v1/agents/pooled', { type: 'shell' }));
  const unclosed = () => all.filter(({ workflow = 'RUNNING' }) => workflow === 'RUNNING');
  let leftovers;
  for (const deadline = Date.now() + timeoutMs; ; await sleep(1000)) {
    await pMap(unclosed(), (task) => retry(() => describe(task)), { concurrency: 5 });
    leftovers = await retry(findLeftovers);
    if (leftovers.length + unclosed().length === 0 || tasks.open.length > 0 || Date.now() > deadline) break;
  }
  await retry(() => tasks.poll({ all: true }));
  await pMap(
    all,
    async (task) => {
      const read = () => tasks.call('GET', `/api/v1/tasks/${task.id}/logs`, undefined, [200, 404]);
      task.log = await retry(read).catch((error) => error.message);
    },
    { concurrency: 5 },
  );
  return { tasks: all, heartbeats: heartbeats.entries, caps, leftovers };
}
