import { eventually } from '../../test/support/eventually.js';
import { median, printTable, range, spread, times } from './stats.js';
import { startHarness, type Harness, type Servers } from './harness.js';
import { AGENTS, barePod, defineAgents, job, task, type Timing, type Scenario } from './scenarios.js';

/** Runs unmeasured tasks, so that Node has compiled the server's hot paths before a measurement. */
export async function warmUp(harness: Harness): Promise<void> {
  for (const agent of ['tiny', 'tiny', 'script']) await Promise.all(range(10).map(() => task(agent)(harness)));
  await harness.settle();
}

async function poolIsReady(harness: Harness): Promise<void> {
  await eventually(async () => {
    const ready = await harness.longhaul.sql(`select from warm_pods where ready_at > 'epoch' and task_id is null`);
    if (ready.length === 0) throw new Error('The warm pool is empty');
  });
}

/** Measures one container at a time on an otherwise idle cluster, alternating between the scenarios. */
export async function latency(servers: Servers, { rounds }: { rounds: number }): Promise<void> {
  const harness = await startHarness(servers);
  await defineAgents(harness);
  await warmUp(harness);
  await harness.longhaul.put('agents', 'warm', { ...AGENTS.script, warm_pool: { size: 1, idle_seconds: 3600 } });
  const scenarios: [name: string, scenario: Scenario, base: string][] = [
    ['Bare pod', barePod(false), 'Bare pod'],
    ['Job', job, 'Bare pod'],
    ['Longhaul', task('tiny'), 'Bare pod'],
    ['Longhaul, runner from a warm pool', task('warm', { warm: true }), 'Bare pod'],
    ['Bare pod with scratch volumes', barePod(true), 'Bare pod with scratch volumes'],
    ['Longhaul with scratch volumes', task('tiny-scratch'), 'Bare pod with scratch volumes'],
    ['The same through the runner', task('script'), 'Bare pod with scratch volumes'],
  ];
  const timings = new Map(scenarios.map(([name]) => [name, [] as Timing[]]));
  for (const _ of range(rounds)) {
    for (const [name, scenario] of scenarios) {
      await poolIsReady(harness);
      await harness.settle(1);
      timings.get(name)?.push(await scenario(harness));
    }
  }
  const all = (name: string, key: keyof Timing): number[] => timings.get(name)?.map((timing) => timing[key]) ?? [];
  const cells = (name: string, base: string, key: keyof Timing): string[] => [
    spread(all(name, key)),
    times(median(all(name, key)), median(all(base, key))),
  ];
  printTable(`Milliseconds from the submission: the median (p95) of ${rounds}, and its ratio to the bare pod above`, [
    ['Scenario', 'First instruction', 'Ratio', 'Result', 'Ratio'],
    ...scenarios.map(([name, , base]) => [
      name,
      ...cells(name, base, 'firstInstruction'),
      ...cells(name, base, 'result'),
    ]),
  ]);

  const added = (key: keyof Timing): string =>
    (median(all('The same through the runner', key)) - median(all('Longhaul with scratch volumes', key))).toFixed(0);
  const { result_text } = await harness.longhaul.run('sleep 1; grep VmHWM /proc/$PPID/status');
  const megabytes = (Number(/\d+/.exec(result_text)?.[0]) * 1024) / 1e6;
  console.log(
    `\nThe runner adds ${added('firstInstruction')} ms to the first instruction and ${added('result')} ms to the result.`,
    `Its peak resident memory is ${megabytes.toFixed(0)} MB.`,
  );
  await harness.stop();
}
