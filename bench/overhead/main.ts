// What Longhaul costs on top of Kubernetes: `npm run bench [-- PART… --rounds N --tasks N --waiting N]`.
import { availableParallelism, cpus, loadavg } from 'node:os';
import { parseArgs } from 'node:util';
import { costs } from './costs.js';
import { latency } from './latency.js';
import { logs } from './logs.js';
import { reads } from './reads.js';
import { restart } from './restart.js';
import { startBenchServers } from './harness.js';
import { throughput } from './throughput.js';
import { waiting } from './waiting.js';
import { workers } from './workers.js';

const PARTS = { latency, throughput, costs, workers, reads, logs, restart, waiting };
const SIZES = { rounds: '20', tasks: '90', waiting: '10000' };

function exitWithUsageError(words: string): never {
  console.error(words);
  process.exit(2);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: Object.fromEntries(Object.entries(SIZES).map(([name, size]) => [name, { type: 'string', default: size }])),
});
const sizes = Object.fromEntries(Object.entries(values).map(([name, size]) => [name, Number(size)]));
for (const [name, size] of Object.entries(sizes))
  if (!Number.isInteger(size) || size < 1 || size > 10_000)
    exitWithUsageError(`--${name} must be a whole number from 1 to 10000.`);
for (const name of positionals)
  if (!Object.hasOwn(PARTS, name))
    exitWithUsageError(`There is no part '${name}'; choose from ${Object.keys(PARTS).join(', ')}.`);

console.log(
  `Node ${process.version}, ${availableParallelism()} × ${cpus()[0]?.model}, load ${loadavg()[0].toFixed(1)}`,
);
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  // Each part gets new servers, so that its leftovers, such as Temporal timers, cannot affect the next part.
  const servers = await startBenchServers();
  await PARTS[name](servers, sizes).finally(() => servers.stop());
}
process.exit();
