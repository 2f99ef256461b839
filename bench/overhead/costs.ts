import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import { databaseWork } from './database.js';
import { printTable, range } from './figures.js';
import { warmUp } from './latency.js';
import { cpuSeconds } from './processes.js';
import { startRig, type Rig, type Servers } from './rig.js';
import { defineAgents, task } from './ways.js';

const TASKS = 30;
const IN_FLIGHT = 3;
/** Longer than PostgreSQL keeps its counts to itself. */
const COUNTS_LAG_MS = 11_000;
/** Lists and the watch, which are `GET pods` too, are made whether or not there are tasks. */
const OWN_REQUESTS = /^longhaul_kubernetes_request_seconds_count(?!.*resource="pods\/all")/;
const ACTIONS = /^(workflowExecution(Started|Signaled)|activityTaskScheduled|timerStarted|upsertWorkflowSearch)/;

async function counters(rig: Rig): Promise<Record<string, number>> {
  await sleep(COUNTS_LAG_MS);
  const { statements, rows, walBytes } = await databaseWork(rig);
  return {
    'Kubernetes requests': await rig.metric(OWN_REQUESTS),
    'SQL statements': statements,
    'Rows written': rows,
    'KB of write-ahead log': walBytes / 1000,
    'Worker CPU, ms': cpuSeconds(rig.workerPids[0]) * 1000,
    'API CPU, ms': cpuSeconds(rig.apiPid) * 1000,
  };
}

/** Actions as Temporal Cloud counts them: all the local activities of one workflow task are one. */
async function temporalCosts({ longhaul }: Rig): Promise<Record<string, number>> {
  const totals = { 'History events': 0, 'Temporal actions': 0 };
  for (const { task_id } of (await longhaul.client.list({ limit: TASKS })).tasks) {
    const { events } = await longhaul.workflow(task_id).fetchHistory();
    const kinds = events.map((event: object) => Object.keys(event).find((key) => key.endsWith('Attributes')));
    const markers = events.flatMap((event) => event.markerRecordedEventAttributes?.workflowTaskCompletedEventId ?? []);
    totals['History events'] += events.length;
    totals['Temporal actions'] += kinds.filter((kind: string) => ACTIONS.test(kind)).length;
    totals['Temporal actions'] += new Set(markers.map(String)).size;
  }
  return totals;
}

/** The local ports of the worker's connections to the API server. */
function portsOf(rig: Rig): string[] {
  const { port } = new URL(rig.config.getCurrentCluster()?.server ?? '');
  const lines = execFileSync('ss', ['-Htnp', 'dport', `:${port || 443}`], { encoding: 'utf8' }).split('\n');
  return lines.filter((line) => line.includes(`pid=${rig.workerPids[0]},`)).map((line) => line.split(/\s+/)[3]);
}

/** Everything that the installation does while it runs some tasks, its sweeps included, divided by their number. */
export async function costs(servers: Servers): Promise<void> {
  const rig = await startRig(servers);
  await defineAgents(rig);
  await warmUp(rig);
  const columns: Record<string, number>[] = [];
  const ports = new Set<string>();
  let before = await counters(rig);
  for (const agent of ['script', 'tiny']) {
    await pMap(
      range(TASKS),
      async () => {
        await task(agent)(rig);
        for (const port of portsOf(rig)) ports.add(port);
      },
      { concurrency: IN_FLIGHT },
    );
    await rig.settle();
    const after = await counters(rig);
    const spent = Object.entries(after).map(([name, value]) => [name, value - before[name]]);
    columns.push({ ...Object.fromEntries(spent), ...(await temporalCosts(rig)) });
    before = after;
  }
  printTable(`The mean cost of a successful task, over ${TASKS}`, [
    ['Cost', 'With the runner', 'Without'],
    ...Object.keys(columns[0]).map((name) => [name, ...columns.map((column) => (column[name] / TASKS).toFixed(1))]),
  ]);
  console.log(`\nLooked at after each of the ${2 * TASKS} tasks, the worker used ${ports.size} connections in all.`);
  await rig.stop();
}
