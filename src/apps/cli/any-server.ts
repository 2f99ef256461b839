import { discoverUrl, embeddedUrl } from '../../client/discover.js';
import { Longhaul } from '../../client/longhaul.js';
import type { TaskRecord } from '../../contract/api/record.js';
import { isEnded } from '../../contract/api/statuses.js';
import { sleep } from '../../lib/timing.js';
import type { Embedded } from '../dev/embedded.js';
import { connect } from './connect.js';

/** How long another process that has locked the data folder may take to start serving. */
const START_TIMEOUT_MS = 120_000;

type Notify = (text: string) => void;

export async function hasServer(): Promise<boolean> {
  if (process.env.LONGHAUL_URL?.trim() || embeddedUrl(process.env)) return true;
  // Whatever listens on the default port counts as Longhaul only if it accepts our key.
  const probe = new Longhaul({ url: discoverUrl(process.env) }).transport.json('/api/v1/tasks', {
    query: { limit: 1 },
    signal: AbortSignal.timeout(2000),
  });
  return probe.then(
    () => true,
    () => false,
  );
}

/** Starts the embedded server, unless one runs or is just being started by another command. */
async function startUnlessServed(notify: Notify): Promise<Embedded | undefined> {
  if (await hasServer()) return undefined;
  notify('No server is running; starting the embedded one for this task.');
  const { startEmbedded } = await import('../dev/embedded.js');
  const { DataFolderInUse } = await import('../dev/data-folder.js');
  for (const deadline = Date.now() + START_TIMEOUT_MS; !embeddedUrl(process.env); await sleep(100)) {
    try {
      return await startEmbedded({ anyPorts: true });
    } catch (error) {
      if (!(error instanceof DataFolderInUse) || Date.now() > deadline) throw error;
    }
  }
  return undefined;
}

/** Other commands may have found this server too, so it must outlast their tasks. */
async function awaitOtherTasks(client: Longhaul, since: string, notify: Notify): Promise<void> {
  const recent = async (): Promise<TaskRecord[]> =>
    (await client.list({ limit: 200 })).tasks.filter((task) => task.created_at >= since);
  const seen = new Set<string>();
  for (let tasks = await recent(); tasks.length > 1 || tasks.some((task) => !isEnded(task.status));) {
    for (const { task_id: id, status } of tasks) {
      seen.add(id);
      if (isEnded(status)) continue;
      notify(`Serving until task ${id}, which another command sent, has ended.`);
      await client.wait(id);
    }
    // Give those commands time to read the end of their logs.
    await sleep(1000);
    tasks = await recent();
    if (tasks.every((task) => seen.has(task.task_id))) return;
  }
}

/** Calls `use` with the server that is configured or running, or else with one that lasts for the call. */
export async function withAnyServer(use: (client: Longhaul) => Promise<void>, notify: Notify): Promise<void> {
  const since = new Date().toISOString();
  const embedded = await startUnlessServed(notify);
  if (!embedded) return use(connect());
  const client = connect(embedded);
  try {
    await Promise.race([use(client).finally(() => awaitOtherTasks(client, since, notify)), embedded.running]);
  } finally {
    await embedded.stop();
  }
}
