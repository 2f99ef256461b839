import pMap from 'p-map';
import { printTable, range, timed, times } from './stats.js';
import { warmUp } from './latency.js';
import { cpuSecondsByGroup } from './processes.js';
import { startHarness, type Harness, type Servers } from './harness.js';
import { barePod, defineAgents, job, task, type Scenario } from './scenarios.js';

const IN_FLIGHT = 30;

/** Runs a scenario `count` times and returns the elapsed milliseconds, once all of its pods are gone. */
async function runMany(harness: Harness, scenario: Scenario, count: number): Promise<number> {
  const milliseconds = await timed(() => pMap(range(count), () => scenario(harness), { concurrency: IN_FLIGHT }));
  await harness.settle();
  return milliseconds;
}

/** Measures two alternating passes of each scenario. A run is in flight until its pod has ended and is deleted. */
export async function throughput(servers: Servers, { tasks }: { tasks: number }): Promise<void> {
  const harness = await startHarness(servers);
  await defineAgents(harness);
  await warmUp(harness);
  const scenarios = { 'Bare pod': barePod(false), Job: job, Longhaul: task('tiny', { untilClosed: true }) };
  const groups = Object.keys(cpuSecondsByGroup());
  const totals = Object.entries(scenarios).map(([name, scenario]) => ({
    name,
    scenario,
    elapsed: 0,
    cpu: groups.map(() => 0),
  }));
  for (const _ of range(2)) {
    for (const total of totals) {
      const before = cpuSecondsByGroup();
      total.elapsed += await runMany(harness, total.scenario, tasks);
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
  await harness.stop();
}
