import { setTimeout as sleep } from 'node:timers/promises';
import { startGate } from '../../test/cluster/gate.js';
import { cluster } from '../../test/cluster/namespace.js';
import type { Driver } from '../../test/support/driver.js';
import { startEmbedded } from '../../test/support/embedded.js';
import type { LonghaulProcess } from '../../test/support/longhaul-process.js';
import { startHarness, type Servers } from './harness.js';
import { cpuSeconds } from './processes.js';
import { printTable, timed } from './stats.js';

const LINES = 100_000;
const PRINT = `awk 'BEGIN { for (n = 1; n <= ${LINES}; n++) printf "line %d of a log whose lines are about as long as those of a build\\n", n }'`;
/** Long enough for the program to print its lines and exit. */
const DOWNTIME_MS = 2000;

type Request = (script: string) => object;

/** Kills a part of Longhaul, lets a task print and exit meanwhile, and measures from when that part is back. */
async function measure(longhaul: Driver, part: LonghaulProcess, request: Request): Promise<string> {
  const undo: (() => void)[] = [];
  const gate = await startGate((step: () => void) => undo.push(step));
  const id = await longhaul.submit(request(`${gate.wait}\n${PRINT}`));
  await longhaul.until(id, { status: 'running' });
  await part.kill();
  gate.open();
  await sleep(DOWNTIME_MS);
  await part.start();
  const before = cpuSeconds(part.child.pid);
  const milliseconds = await timed(() => longhaul.client.wait(id));
  await longhaul.closed(id);
  const cpu = cpuSeconds(part.child.pid) - before;
  const lines = (await longhaul.client.logs(id)).match(/^line \d+ of/gm)?.length;
  if (lines !== LINES) throw new Error(`The log has ${lines} of its ${LINES} lines.`);
  for (const step of undo) step();
  return `${(milliseconds / 1000).toFixed(1)} (${cpu.toFixed(1)})`;
}

async function row(name: string, longhaul: Driver, part: LonghaulProcess, image?: string): Promise<string[]> {
  const withRunner: Request = (script) => ({ agent: 'shell', instructions: script });
  const without: Request = (script) => ({ agent_image: image, command: ['sh', '-c', script] });
  return [name, await measure(longhaul, part, withRunner), await measure(longhaul, part, without)];
}

export async function restart(servers: Servers): Promise<void> {
  const embedded = await startEmbedded({ LONGHAUL_SWEEP_SECONDS: undefined });
  const rows = [await row('longhaul dev', embedded, embedded.server)];
  await embedded.stop();
  const harness = await startHarness(servers);
  const { longhaul } = harness;
  rows.push(await row('The worker', longhaul, longhaul.workers[0], cluster.image));
  rows.push(await row('The API', longhaul, longhaul.apis[0], cluster.image));
  await harness.stop();
  printTable(`A task printed ${LINES} lines: seconds from the restart to its ending (and of the process's CPU)`, [
    ['Killed and restarted', 'With the runner', 'Without'],
    ...rows,
  ]);
}
