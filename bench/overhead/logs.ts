import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { MIB } from '../../src/contract/api/limits.js';
import { logWindow } from '../../src/lib/log-window.js';
import { startGate } from '../../test/cluster/gate.js';
import { printTable, range } from './stats.js';
import { cpuSecondsByGroup, residentMegabytes } from './processes.js';
import { startHarness, type Harness, type Servers } from './harness.js';

const AGENTS = 50;
const SECONDS = 24;
const { head: HEAD } = logWindow(16 * MIB);
const STAGES = 5;

/** The script prints 1 MB a second: a line with the second's number, and then 10,000 numbered lines. */
const scriptFor = (gate: string): string => `
awk 'BEGIN { for (n = 0; n < 10000; n++) printf "%099d\\n", n }' > /tmp/block
${gate}
for second in $(seq ${SECONDS}); do sleep 1 & echo $second; cat /tmp/block; wait; done
echo the end`;

function expectedHead(): string {
  const block = range(10_000).map((line) => `${String(line).padStart(99, '0')}\n`);
  const all = range(SECONDS).map((second) => `${second + 1}\n${block.join('')}`);
  return createHash('sha256').update(all.join('').slice(0, HEAD)).digest('hex');
}

/** Follows a log to its end, and says whether it had every byte up to the limit, and the last line. */
async function follow({ longhaul }: Harness, id: string, expected: string): Promise<boolean> {
  const headers = { authorization: `Bearer ${longhaul.apiKey}` };
  const [response] = await once(get(`${longhaul.url}/api/v1/tasks/${id}/logs?follow=true`, { headers }), 'response');
  const hash = createHash('sha256');
  let [length, last] = [0, ''];
  for await (const bytes of response) {
    hash.update(bytes.subarray(0, Math.max(0, HEAD - length)));
    length += bytes.length;
    last = (last + bytes.subarray(-8).toString()).slice(-8);
  }
  return hash.digest('hex') === expected && last === 'the end\n';
}

export async function logs(servers: Servers): Promise<void> {
  const harness = await startHarness(servers);
  const undo: (() => void)[] = [];
  const gate = await startGate((step: () => void) => undo.push(step));
  const ids: string[] = [];
  for (const _ of range(AGENTS)) ids.push(await harness.longhaul.submit(scriptFor(gate.wait)));
  for (const id of ids) await harness.longhaul.until(id, { status: 'running' }, 300_000);
  const expected = expectedHead();
  const followers = ids.map((id) => follow(harness, id, expected));
  await sleep(2000);

  const sample = (): number[] => [harness.apiPid, harness.workerPids[0]].map(residentMegabytes);
  const samples = [sample()];
  const sampling = setInterval(() => samples.push(sample()), 250);
  const [start, cpuBefore] = [performance.now(), cpuSecondsByGroup()];
  gate.open();
  const whole = (await Promise.all(followers)).filter(Boolean).length;
  const seconds = (performance.now() - start) / 1000;
  const cpu = Object.entries(cpuSecondsByGroup()).map(([group, used]) => [group, (used - cpuBefore[group]).toFixed(1)]);
  for (const id of ids) await harness.longhaul.closed(id);
  clearInterval(sampling);

  const peak = (process: number, stage: number): number =>
    Math.max(
      ...samples.filter((_, at) => Math.floor((at * STAGES) / samples.length) === stage).map((both) => both[process]),
    );
  printTable(`${AGENTS} agents print 1 MB a second, ${SECONDS} times: peak resident MB in each fifth of the run`, [
    ['Process', 'Before', ...range(STAGES).map((stage) => String(stage + 1))],
    ...['API', 'Worker'].map((name, at) => [name, samples[0][at], ...range(STAGES).map((stage) => peak(at, stage))]),
  ]);
  console.log(`\n${whole} of ${AGENTS} followers got every byte up to the limit in order, and the last line.`);
  console.log(`The last had it after ${seconds.toFixed(0)} s.`);
  printTable('Seconds of processor time until then', [['Process', 'Seconds'], ...cpu]);
  for (const step of undo) step();
  await harness.stop();
}
