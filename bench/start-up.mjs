// Measures how long the built commands take to start: `npm run bench:start-up`.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { anyFreePort } from '../dist/src/apps/dev/ports.js';

const CLI = fileURLToPath(new URL('../dist/src/apps/cli/main.js', import.meta.url));
const dataDir = mkdtempSync(join(tmpdir(), 'longhaul-bench-'));
// None of the user's settings may point a command at another server.
const inherited = Object.entries(process.env).filter(([name]) =>
  /^(PATH|HOME|XDG_CACHE_HOME|LONGHAUL_CACHE_DIR|TEMPORAL_CLI_PATH)$/.test(name),
);
const env = { ...Object.fromEntries(inherited), LONGHAUL_DATA_DIR: dataDir };

const ports = [];
while (ports.length < 3) ports.push(await anyFreePort('127.0.0.1', ports));
const flags = ['--port', '--temporal-port', '--temporal-ui-port'].flatMap((flag, index) => [flag, `${ports[index]}`]);

const node = (...args) => execFileSync(process.execPath, args, { env, stdio: 'pipe' });

let server;
async function startServer() {
  server = spawn(process.execPath, [CLI, 'dev', ...flags], { env, stdio: ['ignore', 'pipe', 'inherit'] });
  await new Promise((resolve, reject) => {
    server.stdout.on('data', (bytes) => bytes.includes('Longhaul is ready') && resolve());
    server.on('exit', (code) => reject(new Error(`longhaul dev exited with ${code}`)));
  });
}

async function stopServer() {
  if (server?.kill('SIGINT')) await once(server, 'exit');
}

async function measure(name, { runs, targetMs, before }, action) {
  const times = [];
  while (times.length < runs) {
    await before?.();
    const start = performance.now();
    await action();
    times.push(Math.round(performance.now() - start));
  }
  const median = times.sort((a, b) => a - b)[Math.floor(runs / 2)];
  const verdict = targetMs ? `, ${median < targetMs ? 'within' : 'OVER'} the target of ${targetMs} ms` : '';
  console.log(
    `${name.padEnd(28)}${String(median).padStart(6)} ms (${times[0]} to ${times.at(-1)} in ${runs}${verdict})`,
  );
}

console.log(
  `Node ${process.version}, ${availableParallelism()} × ${cpus()[0]?.model}, load ${loadavg()[0].toFixed(1)}`,
);
try {
  await measure('node alone', { runs: 11 }, () => node('-e', ''));
  await measure('longhaul --help', { runs: 11, targetMs: 300 }, () => node(CLI, '--help'));
  await measure('longhaul dev, first start', { runs: 1 }, startServer);
  node(CLI, 'run', 'echo hello');
  await measure('longhaul tasks', { runs: 11, targetMs: 300 }, () => node(CLI, 'tasks'));
  await measure('longhaul dev, later starts', { runs: 5, targetMs: 5000, before: stopServer }, startServer);
} finally {
  await stopServer();
  rmSync(dataDir, { recursive: true, force: true });
}
