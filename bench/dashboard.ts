// Measures the dashboard in Chromium, with 100,000 tasks and a 100,000-line log: `npm run bench:dashboard [-- postgres]`.
import { availableParallelism, cpus, loadavg } from 'node:os';
import { launchChromium, screenshot } from '../test/browser/chromium.js';
import { startEmbedded } from '../test/support/embedded.js';
import { startPostgres } from '../test/support/servers/postgres.js';
import { insertEndedTasks } from './synthetic-tasks.js';

declare const document: { querySelector: (selector: string) => unknown };

const TASKS = 100_000;
const RUNS = 3;

async function measure(name: string, action: () => Promise<unknown>, before?: () => Promise<unknown>): Promise<void> {
  const times: number[] = [];
  while (times.length < RUNS) {
    await before?.();
    const start = performance.now();
    await action();
    times.push(Math.round(performance.now() - start));
  }
  times.sort((a, b) => a - b);
  console.log(`${name.padEnd(36)}${String(times[RUNS >> 1]).padStart(6)} ms (${times[0]} to ${times.at(-1)})`);
}

const undo: (() => unknown)[] = [];
try {
  const postgres = process.argv[2] === 'postgres' ? await startPostgres() : undefined;
  undo.push(() => postgres?.stop());
  const databaseUrl = await postgres?.createDatabase();
  const longhaul = await startEmbedded({ DATABASE_URL: databaseUrl, LONGHAUL_SWEEP_SECONDS: undefined });
  undo.push(() => longhaul.stop());
  await longhaul.server.signal('SIGTERM');
  await insertEndedTasks({ databaseUrl, dataDir: longhaul.dataDir }, TASKS);
  await longhaul.server.start();
  const log = await longhaul.run(`seq -f 'line %g of a log whose lines are about as long as those of a build' 100000`);

  const browser = await launchChromium();
  undo.push(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1360, height: 860 } });
  await page.addInitScript(`localStorage.setItem('longhaul-key', '${longhaul.apiKey}')`);
  // A function, because the page's Content Security Policy refuses to evaluate a string at each frame.
  const show = (selector: string): Promise<unknown> =>
    page.waitForFunction((wanted) => document.querySelector(wanted), selector);
  const load = (name: string, path: string, selector: string): Promise<void> =>
    measure(
      name,
      () => page.goto(`${longhaul.url}/ui${path}`).then(() => show(selector)),
      () => page.goto('about:blank'),
    );

  const machine = `${availableParallelism()} × ${cpus()[0]?.model}, load ${loadavg()[0]?.toFixed(1)}`;
  console.log(`${postgres ? 'PostgreSQL' : 'PGlite'}, Chromium ${browser.version()}, ${machine}`);
  await load('Task list', '/tasks', '.row-link');
  await load('Task list, with its count', '/tasks', '.task-count:not(:empty)');
  await load('Task list, by status and agent', '/tasks?status=failed&agent=gemini', '.row-link');
  await load('Task list, a name that none has', '/tasks?q=nothing', '.empty');
  await load('Task list, by id', `/tasks?q=${log.task_id.slice(0, 8)}`, '.row-link');
  await load('Task list, by tag, with its count', '/tasks?tag=NIGHTLY', '.task-count:not(:empty)');
  await load('Task list, with its suggested tags', '/tasks', 'datalist option');
  await load('Task list, needs input', '/tasks?status=needs_input', '.empty');
  await load('Task list, a reason that none has', '/tasks?reason=evicted&internal=false', '.empty');
  await load('Overview of a day', '', '.chart');
  await screenshot(page, 'bench-overview', { fullPage: true });
  await load('Overview of a month (every task)', '?range=30d', '.chart');
  await load('Log, to its last line', `/tasks/${log.task_id}`, '[data-line="100000"]');
  const scrollTo = (top: number, line: number): Promise<unknown> =>
    page.evaluate(`document.querySelector('.log').scrollTop = ${top}`).then(() => show(`[data-line="${line}"]`));
  await measure(
    'Log, a jump to the middle',
    () => scrollTo(1e6, 50_000),
    () => scrollTo(0, 1),
  );
  await scrollTo(2e6, 100_000);
  const filter = (text: string, selector: string): Promise<unknown> =>
    page.fill('input[type=search]', text).then(() => show(selector));
  await measure(
    'Log, a filter (waits 200 ms)',
    () => filter('line 4242', '[data-line="42429"]'),
    () => filter('', '[data-line="100000"]'),
  );
} finally {
  for (const step of undo.reverse()) await step();
}
