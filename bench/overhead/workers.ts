import pMap from 'p-map';
import { printTable, range } from './stats.js';
import { cpuSeconds } from './processes.js';
import { startHarness, type Servers } from './harness.js';
import { defineAgents, task } from './scenarios.js';

const TASKS = 60;
const IN_FLIGHT = 10;

export async function workers(servers: Servers): Promise<void> {
  const harness = await startHarness(servers, { workers: 2 });
  await defineAgents(harness);
  const before = harness.workerPids.map(cpuSeconds);
  await pMap(range(TASKS), () => task('tiny')(harness), { concurrency: IN_FLIGHT });
  await harness.settle();
  const rows = harness.workerPids.map(async (pid: number, worker: number) => [
    worker + 1,
    await harness.metric(/^longhaul_queue_wait_seconds_count/, worker),
    await harness.metric(/^longhaul_tasks_ended_total/, worker),
    (cpuSeconds(pid) - before[worker]).toFixed(1),
  ]);
  printTable(`${TASKS} tasks over two workers, ${IN_FLIGHT} in flight`, [
    ['Worker', 'Launches', 'Endings', 'CPU seconds'],
    ...(await Promise.all(rows)),
  ]);

  // Both counts should be 0: a queue with free slots needs no exclusive lock, and only tasks start workflows.
  const [{ calls }] = await harness.longhaul.sql(
    `select coalesce(sum(calls), 0) as calls from pg_stat_statements where query ilike 'rollback to savepoint%'`,
  );
  const { count } = await harness.longhaul.temporal.workflow.count("WorkflowType != 'runTask'");
  console.log(`\n${calls} of them needed the queue's exclusive lock. There were ${count} other workflows.`);
  await harness.stop();
}
