// The waiting agents are simulated. Their pods and Secrets are real, but their node has no kubelet, so the benchmark
// checks in for them.
import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import { ATTEMPTS_PER_INTERVAL } from '../../src/apps/worker/jobs.js';
import { eventually } from '../../test/support/eventually.js';
import { databaseWork } from './database.js';
import { median, printTable, range, times } from './stats.js';
import { warmUp } from './latency.js';
import { cpuSeconds, residentMegabytes } from './processes.js';
import { startHarness, type Harness, type Servers } from './harness.js';
import { defineAgents, task } from './scenarios.js';

const NODE = 'longhaul-bench-stand-in';
const WINDOW_SECONDS = 30;
const NEW_TASKS = 9;
const LAUNCHED_AT_ONCE = 250;
const RECONCILE_SECONDS = 10;
const SIMULATED_AGENT = { type: 'shell', instructions: 'true', timeout_seconds: 86_400, start_timeout_seconds: 86_400 };
const ON_THE_NODE = { node_selector: { [NODE]: 'true' }, tolerations: [{ operator: 'Exists' }] };

const setCap = (harness: Harness, max_concurrent: number): Promise<unknown> =>
  harness.longhaul.put('agents', 'stand-in', { ...SIMULATED_AGENT, pod: ON_THE_NODE, max_concurrent });

async function addNode({ client }: Harness): Promise<void> {
  const room = { pods: '20000', cpu: '1000', memory: '1Ti' };
  const body = {
    metadata: { name: NODE, labels: { [NODE]: 'true' } },
    spec: { taints: [{ key: NODE, effect: 'NoSchedule' }] },
    status: { capacity: room, allocatable: room },
  };
  await client.call((api) => api.createNode({ body }));
}

async function checkInAll({ longhaul, client, namespace }: Harness, count: number): Promise<void> {
  const tasksThatAre = (status: string): Promise<{ task_id: string }[]> =>
    longhaul.sql(`select task_id from tasks where agent = 'stand-in' and status = $1`, [status]);
  const done = new Set<string>();
  while ((await tasksThatAre('running')).length < count) {
    const [failed] = await longhaul.sql(`select error from tasks where agent = 'stand-in' and ended_at is not null`);
    if (failed) throw new Error(`A stand-in has ended: ${failed.error}`);
    const launched = (await tasksThatAre('provisioning')).filter(({ task_id }) => !done.has(task_id));
    await pMap(
      launched,
      async ({ task_id }) => {
        const name = `longhaul-${task_id}-1`;
        const { data } = await client.call((api) => api.readNamespacedSecret({ namespace: namespace.name, name }));
        const token = atob(data?.CALLBACK_TOKEN ?? '');
        const { status } = await longhaul.http('POST', `/api/v1/tasks/${task_id}/checkin`, {}, { token });
        if (status === 200) done.add(task_id);
      },
      { concurrency: 10 },
    );
    await sleep(1000);
  }
}

async function submitUpTo(harness: Harness, total: number): Promise<void> {
  const [{ count }] = await harness.longhaul.sql(`select count(*)::int from tasks where agent = 'stand-in'`);
  await pMap(range(total - count), () => harness.longhaul.submit({ agent: 'stand-in' }), { concurrency: 20 });
}

/** Counts workflow tasks and activities, because those are what make a history grow. */
const temporalWork = (harness: Harness): Promise<number> =>
  harness.metric(/^temporal_(workflow_task|activity)_execution_latency\w*_count/);

async function untilQuiet(harness: Harness): Promise<void> {
  const look = async (): Promise<void> => {
    const before = await temporalWork(harness);
    await sleep(3000);
    const stale = await harness.longhaul.sql(
      'select from sessions where indexed_at is distinct from updated_at limit 1',
    );
    if (before === 0 || (await temporalWork(harness)) > before || stale.length > 0)
      throw new Error('Longhaul stays busy');
  };
  await eventually(look, { timeout: 1_800_000 });
}

async function measure(harness: Harness, pods: number): Promise<{ cells: (string | number)[]; start: number }> {
  const [worker] = harness.workerPids;
  const counters = async (): Promise<number[]> => [
    await harness.metric(/^longhaul_kubernetes_request_seconds_count/),
    (await databaseWork(harness)).statements,
    await temporalWork(harness),
  ];
  await untilQuiet(harness);
  const before = await counters();
  const cpuBefore = cpuSeconds(worker);
  // The worker lists pods less often as their number grows, and the window must include one list.
  const seconds = Math.max(WINDOW_SECONDS, (1 + Math.floor(pods / ATTEMPTS_PER_INTERVAL)) * RECONCILE_SECONDS);
  await sleep(seconds * 1000);
  const cpu = (cpuSeconds(worker) - cpuBefore) / seconds;
  const memory = residentMegabytes(worker);
  const spent = (await counters()).map((value, index) =>
    Math.round(((value - before[index]) * WINDOW_SECONDS) / seconds),
  );
  const starts: number[] = [];
  for (const _ of range(NEW_TASKS)) {
    starts.push((await task('tiny')(harness)).firstInstruction);
    await sleep(3000 + Math.random() * 500);
  }
  return { cells: [...spent, `${(cpu * 100).toFixed(1)}%`, memory], start: median(starts) };
}

export async function waiting(servers: Servers, { waiting: max }: { waiting: number }): Promise<void> {
  const harness = await startHarness(servers, { watch: false, env: { LONGHAUL_PODS_PER_SECOND: '1000' } });
  const rows: (string | number)[][] = [];
  let usual: number | undefined;
  const addRow = async (forSlot: number, forCallback: number): Promise<void> => {
    const { cells, start } = await measure(harness, forCallback);
    usual ??= start;
    rows.push([forSlot, forCallback, ...cells, start.toFixed(0), times(start, usual)]);
    console.error(`Measured: ${rows.at(-1)?.join(', ')}`);
  };
  await addNode(harness);
  try {
    await defineAgents(harness);
    await warmUp(harness);
    await addRow(0, 0);
    let running = 1;
    await setCap(harness, running);
    for (const total of new Set([Math.min(1000, max), max])) {
      await submitUpTo(harness, total);
      await checkInAll(harness, running);
      await addRow(total - running, running);
      while (running < total) {
        await setCap(harness, (running = Math.min(total, running + LAUNCHED_AT_ONCE)));
        await checkInAll(harness, running);
      }
      await addRow(0, running);
    }
    const work = ['Kubernetes requests', 'SQL statements', 'Workflow tasks and activities', 'Worker CPU', 'Worker MB'];
    printTable(
      `The whole installation's work in ${WINDOW_SECONDS} s of waiting, and then the median of ${NEW_TASKS} starts`,
      [['For a slot', 'For a callback', ...work, 'A new start, ms', 'Ratio'], ...rows],
    );
  } finally {
    await harness.stop();
    await harness.client.call((api) => api.deleteNode({ name: NODE }));
  }
}
