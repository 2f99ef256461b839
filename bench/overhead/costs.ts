import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import { databaseWork } from './database.js';
import { printTable, range } from './stats.js';
import { warmUp } from './latency.js';
import { cpuSeconds } from './processes.js';
import { startHarness, type Harness, type Servers } from './harness.js';
import { defineAgents, task } from './scenarios.js';

const TASKS = 30;
const IN_FLIGHT = 3;
/** PostgreSQL publishes its statistics up to ten seconds late. */
const COUNTS_LAG_MS = 11_000;
/** Excludes pod lists and the watch, because the worker makes them whether or not there are tasks. */
const OWN_REQUESTS = /^longhaul_kubernetes_request_seconds_count(?!.*resource="pods\/all")/;
const ACTIONS = /^(workflowExecution(Started|Signaled)|activityTaskScheduled|timerStarted|upsertWorkflowSearch)/;

async function counters(harness: Harness): Promise<Record<string, number>> {
  await sleep(COUNTS_LAG_MS);
  const { statements, rows, walBytes } = await databaseWork(harness);
  return {
    'Kubernetes requests': await harness.metric(OWN_REQUESTS),
    'SQL statements': statements,
    'Rows written': rows,
    'KB of write-ahead log': walBytes / 1000,
    'Worker CPU, ms': cpuSeconds(harness.workerPids[0]) * 1000,
    'API CPU, ms': cpuSeconds(harness.apiPid) * 1000,
  };
}

/** Actions as Temporal Cloud counts them: all the local activities of one workflow task are one. */
async function temporalCosts({ longhaul }: Harness): Promise<Record<string, number>> {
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
function portsOf(harness: Harness): string[] {
  const { port } = new URL(harness.config.getCurrentCluster()?.server ?? '');
  const lines = execFileSync('ss', ['-Htnp', 'dport', `:${port || 443}`], { encoding: 'utf8' }).split('\n');
  return lines.filter((line) => line.includes(`pid=${harness.workerPids[0]},`)).map((line) => line.split(/\s+/)[3]);
}

/** Measures all of the installation's work during a batch of tasks, periodic jobs included, per task. */
export async function costs(servers: Servers): Promise<void> {
  const harness = await startHarness(servers);
  await defineAgents(harness);
  await warmUp(harness);
  const columns: Record<string, number>[] = [];
  const ports = new Set<string>();
  let before = await counters(harness);
  for (const agent of ['script', 'tiny']) {
    await pMap(
      range(TASKS),
      async () => {
        await task(agent)(harness);
        for (const port of portsOf(harness)) ports.add(port);
      },
      { concurrency: IN_FLIGHT },
    );
    await harness.settle();
    const after = await counters(harness);
    const spent = Object.entries(after).map(([name, value]) => [name, value - before[name]]);
    columns.push({ ...Object.fromEntries(spent), ...(await temporalCosts(harness)) });
    before = after;
  }
  printTable(`The mean cost of a successful task, over ${TASKS}`, [
    ['Cost', 'With the runner', 'Without'],
    ...Object.keys(columns[0]).map((name) => [name, ...columns.map((column) => (column[name] / TASKS).toFixed(1))]),
  ]);
  console.log(`\nLooked at after each of the ${2 * TASKS} tasks, the worker used ${ports.size} connections in all.`);
  await harness.stop();
}
