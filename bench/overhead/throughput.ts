import { inParallel } from '../../src/system/timing.js';
import { printTable, range, timed, times } from './figures.js';
import { warmUp } from './latency.js';
import { startRig, type Rig, type Servers } from './rig.js';
import { barePod, defineAgents, job, task, type Way } from './ways.js';

const IN_FLIGHT = 30;

/** A caller has Longhaul's result before the pod ends, so the clock runs until no slot is held. */
export async function runMany(rig: Rig, way: Way, count: number): Promise<number> {
  const milliseconds = await timed(async () => {
    await inParallel(range(count), IN_FLIGHT, () => way(rig));
    const holders = await rig.longhaul.sql('select task_id from tasks where slot is not null');
    await Promise.all(holders.map(({ task_id }) => rig.longhaul.closed(task_id)));
  });
  await rig.settle();
  return milliseconds;
}

/** Two passes of each way, in turns. The agent's cap keeps Longhaul, too, to 30 live pods. */
export async function throughput(servers: Servers, { tasks }: { tasks: number }): Promise<void> {
  const rig = await startRig(servers);
  await defineAgents(rig, { max_concurrent: IN_FLIGHT });
  await warmUp(rig);
  const ways = { 'Bare pod': barePod(false), Job: job, Longhaul: task('tiny') };
  const spent: Record<string, number> = {};
  for (const _ of range(2))
    for (const [name, way] of Object.entries(ways)) spent[name] = (spent[name] ?? 0) + (await runMany(rig, way, tasks));
  printTable(`Twice ${tasks} tasks, ${IN_FLIGHT} in flight`, [
    ['Way', 'Tasks a minute', 'Ratio'],
    ...Object.entries(spent).map(([name, milliseconds]) => [
      name,
      Math.round((2 * tasks * 60_000) / milliseconds),
      times(spent['Bare pod'], milliseconds),
    ]),
  ]);
  await rig.stop();
}
