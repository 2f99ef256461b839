import pMap from 'p-map';
import { printTable, range, timed, times } from './figures.js';
import { warmUp } from './latency.js';
import { cpuSecondsByGroup } from './processes.js';
import { startRig, type Rig, type Servers } from './rig.js';
import { barePod, defineAgents, job, task, type Way } from './ways.js';

const IN_FLIGHT = 30;

/** Returns the milliseconds that it took, and leaves no pod. */
export async function runMany(rig: Rig, way: Way, count: number): Promise<number> {
  const milliseconds = await timed(() => pMap(range(count), () => way(rig), { concurrency: IN_FLIGHT }));
  await rig.settle();
  return milliseconds;
}

/** Two passes of each way, in turns. Each is in flight until its pod has ended and is deleted. */
export async function throughput(servers: Servers, { tasks }: { tasks: number }): Promise<void> {
  const rig = await startRig(servers);
  await defineAgents(rig);
  await warmUp(rig);
  const ways = { 'Bare pod': barePod(false), Job: job, Longhaul: task('tiny', { untilClosed: true }) };
  const groups = Object.keys(cpuSecondsByGroup());
  const totals = Object.entries(ways).map(([name, way]) => ({ name, way, elapsed: 0, cpu: groups.map(() => 0) }));
  for (const _ of range(2)) {
    for (const total of totals) {
      const before = cpuSecondsByGroup();
      total.elapsed += await runMany(rig, total.way, tasks);
      const after = cpuSecondsByGroup();
      total.cpu = groups.map((group, index) => total.cpu[index] + after[group] - before[group]);
    }
  }
  printTable(`Twice ${tasks} tasks, ${IN_FLIGHT} in flight, and the milliseconds of processor time for each`, [
    ['', ...totals.map(({ name }) => name)],
    ['Tasks a minute', ...totals.map(({ elapsed }) => Math.round((2 * tasks * 60_000) / elapsed))],
    ['Ratio', ...totals.map(({ elapsed }) => times(totals[0].elapsed, elapsed))],
    ...groups.map((group, index) => [group, ...totals.map(({ cpu }) => Math.round((cpu[index] * 1000) / (2 * tasks)))]),
  ]);
  await rig.stop();
}
