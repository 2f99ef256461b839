import pMap from 'p-map';
import { printTable, range } from './figures.js';
import { cpuSeconds } from './processes.js';
import { startRig, type Servers } from './rig.js';
import { defineAgents, task } from './ways.js';

const TASKS = 60;
const IN_FLIGHT = 10;

export async function workers(servers: Servers): Promise<void> {
  const rig = await startRig(servers, { workers: 2 });
  await defineAgents(rig);
  const before = rig.workerPids.map(cpuSeconds);
  await pMap(range(TASKS), () => task('tiny')(rig), { concurrency: IN_FLIGHT });
  await rig.settle();
  const rows = rig.workerPids.map(async (pid: number, worker: number) => [
    worker + 1,
    await rig.metric(/^longhaul_queue_wait_seconds_count/, worker),
    await rig.metric(/^longhaul_tasks_ended_total/, worker),
    (cpuSeconds(pid) - before[worker]).toFixed(1),
  ]);
  printTable(`${TASKS} tasks over two workers, ${IN_FLIGHT} in flight`, [
    ['Worker', 'Launches', 'Endings', 'CPU seconds'],
    ...(await Promise.all(rows)),
  ]);

  // With room in the queue no task should need its lock alone, and no workflow but the tasks' own should exist.
  const [{ calls }] = await rig.longhaul.sql(
    `select coalesce(sum(calls), 0) as calls from pg_stat_statements where query ilike 'rollback to savepoint%'`,
  );
  const { count } = await rig.longhaul.temporal.workflow.count("WorkflowType != 'runTask'");
  console.log(`\n${calls} of them needed the queue's exclusive lock. There were ${count} other workflows.`);
  await rig.stop();
}
