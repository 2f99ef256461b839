// Saves a real history for each kind of ending, for `npm test` to replay: npm run histories -- FOLDER
import { randomUUID } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startProduction, startServers } from '../support/production.js';
import { saveHistory } from '../support/saved-history.js';
import { cluster, createNamespace } from './namespace.js';
import { beforeRunner } from './runner-wrapper.js';

const folder = process.argv[2];
if (!folder) throw new Error('Name a new folder under test/histories.');
mkdirSync(folder, { recursive: true });

const [servers, open, full] = await Promise.all([
  startServers({ host: cluster.host }),
  createNamespace(),
  createNamespace(),
]);
const env = { ...open.env, LONGHAUL_K8S_NAMESPACES: `${open.name},${full.name}`, LONGHAUL_TROUBLE_GRACE_SECONDS: '3' };
const longhaul = await startProduction(servers, { env });
const controller = await startLoopbackServer();

const save = (name, handle) => saveHistory(handle, `${folder}/${name}.json`);

/** Starts a task, calls `disturb`, and saves the history. `name` must start with the reason the task ends for. */
async function record(name, request, disturb = async (_id) => undefined) {
  const task_id = randomUUID();
  const handle = await longhaul.temporal.workflow.start('runTask', {
    taskQueue: 'longhaul',
    workflowId: task_id,
    args: [{ task_id, ...request }],
  });
  await disturb(task_id, handle);
  const ended = await handle.result().catch((error) => error.cause?.details?.[0] ?? longhaul.client.wait(task_id));
  if (ended.reason !== name.split('-')[0]) throw new Error(`${name} ended as ${ended.reason}: ${ended.error}`);
  await save(name, handle);
  return task_id;
}

/** Lets every recording finish, and reports each that failed. */
async function all(recordings) {
  for (const { reason } of await Promise.allSettled(recordings)) {
    if (!reason) continue;
    console.error(reason);
    process.exitCode = 1;
  }
}

const shell = (instructions, fields = {}) => ({ agent: 'shell', instructions, ...fields });
const program = (script, fields = {}) => ({ command: ['sh', '-c', script], ...fields });
const once = { retry: { maximum_attempts: 1 } };
const whenRunning = (act) => async (id, handle) => {
  await longhaul.until(id, { status: 'running' });
  await act(id, handle);
};
const deletePod = (id) => open.kubectl(['delete', 'pod', `longhaul-${id}-1`, '--wait=false']);
const evictPod = (id) => {
  const metadata = { name: `longhaul-${id}-1` };
  const path = `/api/v1/namespaces/${open.name}/pods/${metadata.name}/eviction`;
  return open.kubectl(
    ['create', '--raw', path, '-f', '-'],
    JSON.stringify({ apiVersion: 'policy/v1', kind: 'Eviction', metadata }),
  );
};
const until = (id, pattern) => eventually(async () => (await longhaul.client.get(id)).message.match(pattern)[0]);

try {
  await longhaul.client.apply({
    agents: { meshed: { type: 'shell', tier: 'mesh' }, single: { type: 'shell', max_concurrent: 1 } },
    secrets: { absent: { secret_key_ref: { name: 'absent', key: 'key' } } },
  });
  await full.apply({
    apiVersion: 'v1',
    kind: 'ResourceQuota',
    metadata: { name: 'none' },
    spec: { hard: { pods: '0' } },
  });
  const blocker = await longhaul.submit({ agent: 'single', instructions: 'sleep 600' });

  await all([
    record('agent_done', shell('echo hi')),
    record('agent_done-by-exit-code', program('true')),
    record('agent_done-with-controller', shell('true', { callback_url: controller.url })).then((id) =>
      save('notify-controller', longhaul.temporal.workflow.getHandle(`notify-${id}`)),
    ),
    record('agent_failed', shell('exit 3')),
    record('invalid_task', { agent: 'shell' }),
    record('queue_full', { agent: 'single', instructions: 'true', queue: false }),
    record('dependency_unavailable', { agent: 'meshed', instructions: 'true' }),
    record('brief_assembly_failed', { agent: 'shell', brief_key: 'briefs/none.json' }),
    record('image_unavailable', { agent_image: 'localhost/absent:1' }),
    record('unschedulable', program('true', { resources: { cpu: 9000 } })),
    record('config_error', program('true', { secrets: ['absent'] })),
    record('launch_failed', { command: ['absent'] }),
  ]);
  await longhaul.sql(`update paces set next_at = now() + interval '5 seconds'`);
  await all([record('agent_done-after-its-turn', program('true'))]);
  await longhaul.put('agents', 'hanging', {
    type: 'shell',
    pod: await beforeRunner(open, 'hanging', 'exec sleep 600'),
  });
  await all([
    record('timeout', program('sleep 600', { timeout_seconds: 3 })),
    record('start_timeout', shell('true', { agent: 'hanging', start_timeout_seconds: 5 })),
    record(
      'oom_killed',
      program('exec tail /dev/zero', { resources: { memory: '32Mi' }, retry_on_oom: { max_memory: '64Mi' } }),
    ),
    record('evicted', program('sleep 600', once), whenRunning(evictPod)),
    record('agent_lost', shell('sleep 600', once), whenRunning(deletePod)),
    record('agent_done-on-second-attempt', program('case $HOSTNAME in *-1) sleep 600; esac'), whenRunning(deletePod)),
    record(
      'user_cancelled',
      shell('sleep 600'),
      whenRunning((id) => longhaul.client.cancel(id)),
    ),
    record(
      'user_cancelled-by-callback',
      program('sleep 600'),
      whenRunning((_id, handle) => handle.signal('callback', { status: 'cancelled' })),
    ),
    record(
      'terminated',
      program('sleep 600'),
      whenRunning((_id, handle) => handle.terminate()),
    ),
    record('agent_done-after-waiting', { agent: 'single', instructions: 'true' }, (id) =>
      until(id, /slot/).then(() => longhaul.client.cancel(blocker)),
    ),
    record('agent_done-after-full-quota', program('true', { runtime_target: { namespace: full.name } }), (id) =>
      until(id, /quota/).then(() => full.kubectl(['delete', 'resourcequota', 'none'])),
    ),
  ]);
} finally {
  await longhaul.stop();
  await Promise.all([servers.stop(), controller.stop(), open.remove(), full.remove()]);
}
