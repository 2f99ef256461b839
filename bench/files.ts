// Sends a 1 GiB file to an agent and back, and measures each process's memory: `npm run bench:files`. It needs Linux.
import { readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startEmbedded } from '../test/support/embedded.js';
import { startCli, tempFolder } from '../test/support/longhaul-process.js';
import { startProduction, startServers } from '../test/support/production.js';

const SIZE = 2 ** 30;
const TARGET_MB = 300;
const RUNNER_PEAK = 'grep VmHWM /proc/$PPID/status';

const megabytes = (status, field) =>
  Math.round(Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)?.[1] ?? 0) / 1024);

function memoryOf(pid, field) {
  try {
    return megabytes(readFileSync(`/proc/${pid}/status`, 'utf8'), field);
  } catch {
    return 0;
  }
}

/** Runs a CLI command, and returns its JSON output and its peak memory in MB. */
async function cli(longhaul, args) {
  const { child, ended } = startCli(args, { LONGHAUL_URL: longhaul.url, LONGHAUL_API_KEY: longhaul.apiKey });
  let peak = 0;
  const timer = setInterval(() => (peak = Math.max(peak, memoryOf(child.pid, 'VmHWM'))), 10);
  const { code, stdout, stderr } = await ended.finally(() => clearInterval(timer));
  if (code !== 0) throw new Error(stdout + stderr);
  return { answer: JSON.parse(stdout), peak };
}

async function measure(title, longhaul, servers) {
  const folder = tempFolder();
  const path = join(folder, 'large.bin');
  writeFileSync(path, '');
  truncateSync(path, SIZE);
  try {
    const idle = await cli(longhaul, ['run', '--json', RUNNER_PEAK]);
    const resting = Object.values(servers).map(({ child }) => {
      // Resets the peak memory counter, which would otherwise show the process's start-up.
      writeFileSync(`/proc/${child.pid}/clear_refs`, '5');
      return memoryOf(child.pid, 'VmRSS');
    });
    const began = performance.now();
    const run = await cli(longhaul, [
      'run',
      '--json',
      '--file',
      path,
      `finish --complete-task --message Back task_files/* && ${RUNNER_PEAK}`,
    ]);
    const fetched = await cli(longhaul, ['files', run.answer.task_id, '--json', '-o', join(folder, 'out')]);
    if (statSync(join(folder, 'out/large.bin')).size !== SIZE) throw new Error('The file came back with another size.');
    console.log(`${title}: up, in, out and down in ${Math.round((performance.now() - began) / 1000)} s`);
    const rows = [
      ...Object.entries(servers).map(([name, { child }], index) => [
        name,
        resting[index],
        memoryOf(child.pid, 'VmHWM'),
      ]),
      ['runner', ...[idle, run].map(({ answer }) => megabytes(answer.result_text, 'VmHWM'))],
      ['longhaul run', idle.peak, run.peak],
      ['longhaul files', idle.peak, fetched.peak],
    ];
    for (const [name, rest, peak] of rows)
      console.log(
        `  ${name.padEnd(16)}${rest} MB at rest, ${peak - rest} MB more at its peak${peak - rest < TARGET_MB ? '' : ': OVER'}`,
      );
  } finally {
    rmSync(folder, { recursive: true });
    await longhaul.stop();
  }
}

const embedded = await startEmbedded();
await measure('A folder as the store', embedded, { server: embedded.server });
const servers = await startServers();
try {
  const production = await startProduction(servers);
  await measure('S3 as the store', production, { api: production.apis[0], worker: production.workers[0] });
} finally {
  await servers.stop();
}
