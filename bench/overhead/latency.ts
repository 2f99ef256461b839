import { eventually } from '../../test/support/eventually.js';
import { median, printTable, range, spread, times } from './figures.js';
import { startRig, type Rig, type Servers } from './rig.js';
import { AGENTS, barePod, defineAgents, job, task, type Turn, type Way } from './ways.js';

/** Unmeasured tasks, after which Node has compiled the server's hot paths. */
export async function warmUp(rig: Rig): Promise<void> {
  for (const agent of ['tiny', 'tiny', 'script']) await Promise.all(range(10).map(() => task(agent)(rig)));
  await rig.settle();
}

async function poolIsReady(rig: Rig): Promise<void> {
  await eventually(async () => {
    const ready = await rig.longhaul.sql(`select from warm_pods where ready_at > 'epoch' and task_id is null`);
    if (ready.length === 0) throw new Error('The warm pool is empty');
  });
}

/** One container at a time on an otherwise idle cluster, each way in turn. */
export async function latency(servers: Servers, { rounds }: { rounds: number }): Promise<void> {
  const rig = await startRig(servers);
  await defineAgents(rig);
  await warmUp(rig);
  await rig.longhaul.put('agents', 'warm', { ...AGENTS.script, warm_pool: { size: 1, idle_seconds: 3600 } });
  const ways: [name: string, way: Way, base: string][] = [
    ['Bare pod', barePod(false), 'Bare pod'],
    ['Job', job, 'Bare pod'],
    ['Longhaul', task('tiny'), 'Bare pod'],
    ['Longhaul, runner from a warm pool', task('warm', { warm: true }), 'Bare pod'],
    ['Bare pod with scratch volumes', barePod(true), 'Bare pod with scratch volumes'],
    ['Longhaul with scratch volumes', task('tiny-scratch'), 'Bare pod with scratch volumes'],
    ['The same through the runner', task('script'), 'Bare pod with scratch volumes'],
  ];
  const turns = new Map(ways.map(([name]) => [name, [] as Turn[]]));
  for (const _ of range(rounds)) {
    for (const [name, way] of ways) {
      await poolIsReady(rig);
      await rig.settle(1);
      turns.get(name)?.push(await way(rig));
    }
  }
  const all = (name: string, key: keyof Turn): number[] => turns.get(name)?.map((turn) => turn[key]) ?? [];
  const cells = (name: string, base: string, key: keyof Turn): string[] => [
    spread(all(name, key)),
    times(median(all(name, key)), median(all(base, key))),
  ];
  printTable(`Milliseconds from the submission: the median (p95) of ${rounds}, and its ratio to the bare pod above`, [
    ['Way', 'First instruction', 'Ratio', 'Result', 'Ratio'],
    ...ways.map(([name, , base]) => [name, ...cells(name, base, 'firstInstruction'), ...cells(name, base, 'result')]),
  ]);

  const added = (key: keyof Turn): string =>
    (median(all('The same through the runner', key)) - median(all('Longhaul with scratch volumes', key))).toFixed(0);
  const { result_text } = await rig.longhaul.run('sleep 1; grep VmHWM /proc/$PPID/status');
  const megabytes = (Number(/\d+/.exec(result_text)?.[0]) * 1024) / 1e6;
  console.log(
    `\nThe runner adds ${added('firstInstruction')} ms to the first instruction and ${added('result')} ms to the result.`,
    `Its peak resident memory is ${megabytes.toFixed(0)} MB.`,
  );
  await rig.stop();
}
