import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { tempFolder } from '../support/longhaul-process.js';
import { removeFolder } from '../support/remove-folder.js';
import { check } from './checker.js';
import { plant, PLANTS } from './plants.js';
import { runChaos } from './run.js';
import { capsFor, makeSchedule } from './schedule.js';

const MAX_SHOWN = 10;

function count(text) {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number from 1.');
  return Number(text);
}

function tally(words) {
  return [...new Set(words)].map((word) => `${words.filter((other) => other === word).length} ${word}`).join(', ');
}

const options = new Command('npm run chaos --')
  .description('Runs tasks while their infrastructure crashes, then checks from outside how they ended.')
  .option('--tasks <count>', 'how many tasks to run', count, 200)
  .option('--tasks-per-fault <count>', 'how many tasks start between two faults', count, 2)
  .option('--slots <count>', 'how many tasks run at once', count, 6)
  .addOption(
    new Option('--temporal <store>', "Temporal's database; postgres needs test/chaos/build-temporal")
      .choices(['sqlite', 'postgres'])
      .default('sqlite'),
  )
  .option('--seed <text>', 'decides the tasks and the faults', '1')
  .option('--timeout <seconds>', 'how long to wait for the next ending, and for the clean-up', count, 240)
  .addOption(new Option('--plant <bug>', 'pass only if the checker finds this bug').choices(Object.keys(PLANTS)))
  .parse()
  .opts();

console.log(`${options.tasks} tasks, seed ${options.seed}${options.plant ? `, with the bug ${options.plant}` : ''}`);
const folder = tempFolder();
const evidence = await runChaos({
  schedule: makeSchedule(options.seed, options.tasks, options.tasksPerFault),
  caps: capsFor(options.slots),
  temporalStore: options.temporal,
  program: options.plant && plant(options.plant, folder),
  timeoutMs: options.timeout * 1000,
  folder,
});

const endings = evidence.tasks.flatMap(({ records }) => records.slice(-1));
const retried = endings.flatMap(({ attempts }) => attempts.slice(0, -1));
console.log(`\nEndings: ${tally(endings.map(({ reason }) => reason)) || 'none'}`);
console.log(`Warm starts: ${endings.flatMap(({ attempts }) => attempts).filter(({ warm }) => warm).length}`);
console.log(`Attempts that were followed by another: ${tally(retried.map(({ reason }) => reason)) || 'none'}\n`);

const results = Object.entries(check(evidence));
for (const [rule, violations] of results) {
  console.log(`${violations.length === 0 ? '✓' : '✗'} ${violations.length} ${rule}`);
  for (const violation of violations.slice(0, MAX_SHOWN)) console.log(`    ${violation}`);
}
const failed = results.flatMap(([rule, violations]) => (violations.length > 0 ? rule : []));
const expected = PLANTS[options.plant]?.rule;
const isExpected = expected ? failed.includes(expected) : failed.length === 0;

if (expected) console.log(`\nThe planted bug was ${isExpected ? 'found' : 'NOT found'} by the rule '${expected}'.`);
if (isExpected) await removeFolder(folder);
else {
  writeFileSync(join(folder, 'evidence.json'), JSON.stringify(evidence));
  console.log(`\nThe evidence and the processes' logs are in ${folder}`);
}
console.log(`\n${results.length - failed.length} passed, ${failed.length} failed`);
process.exit(isExpected ? 0 : 1);
