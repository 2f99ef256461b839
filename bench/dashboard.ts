// Measures the dashboard in Chromium, with 100,000 tasks and a 100,000-line log: `npm run bench:dashboard [-- postgres]`.
import { availableParallelism, cpus, loadavg } from 'node:os';
import { sql } from 'kysely';
import type { Settings } from '../src/config/settings.js';
import { openDatabase } from '../src/wiring/services.js';
import { launchChromium, screenshot } from '../test/browser/chromium.js';
import { startEmbedded } from '../test/support/embedded.js';
import { startPostgres } from '../test/support/servers/postgres.js';

const TASKS = 100_000;
const RUNS = 3;

/** Made-up ended tasks over 30 days, more of them by day than by night. One in ten waited in the queue. */
async function insertTasks(settings: Pick<Settings, 'databaseUrl' | 'dataDir'>): Promise<void> {
  const database = await openDatabase(settings as Settings);
  await sql`
    insert into tasks (task_id, workflow_id, request_hash, dedupe_key, name, agent, agent_version, status, reason, attempt,
      priority, created_at, started_at, completed_at, ended_at, cost_usd, tokens_used, metadata, tags)
    select gen_random_uuid(), 'task-' || n, '', n,
      (array['Review pull request ', 'Fix flaky test ', 'Triage report '])[1 + n % 3] || n,
      (array['claude', 'claude', 'claude', 'codex', 'codex', 'gemini', 'copilot'])[1 + n % 7], 1,
      case when luck < 0.92 then 'completed' when luck < 0.98 then 'failed' else 'timed_out' end,
      case when luck < 0.92 then 'agent_done' when luck < 0.965 then 'agent_failed' when luck < 0.98 then 'oom_killed' else 'timeout' end,
      1, 3, at, at + wait, at + wait + took, at + wait + took, random() * 0.2, floor(random() * 40000), '{}',
      case when n % 4 = 0 then '["nightly"]'::json else '[]' end
    from (
      select n, random() as luck, random() * interval '5 minutes' as took,
        (0.6 + random() + case when n % 10 = 0 then random() * 300 else 0 end) * interval '1 second' as wait,
        now() - interval '30 days 11 minutes' + (day + 0.12 * sin(2 * pi() * day)) * interval '1 day' as at
      from generate_series(1, ${sql.lit(TASKS)}) n, lateral (select 30 * n::float8 / ${sql.lit(TASKS)} as day) days
    ) made`.execute(database.db);
  await sql`
    insert into attempts (task_id, attempt, token_hash, launched, stopped, cleaned, launched_at, started_at, completed_at, reason)
    select task_id, 1, '', true, true, true, started_at - interval '0.6 seconds', started_at, completed_at, reason
    from tasks`.execute(database.db);
  await sql`vacuum analyze`.execute(database.db);
  await database.close();
}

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
  await insertTasks({ databaseUrl, dataDir: longhaul.dataDir });
  await longhaul.server.start();
  const log = await longhaul.run(`seq -f 'line %g of a log whose lines are about as long as those of a build' 100000`);

  const browser = await launchChromium();
  undo.push(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1360, height: 860 } });
  await page.addInitScript(`localStorage.setItem('longhaul-key', '${longhaul.apiKey}')`);
  const show = (selector: string): Promise<unknown> =>
    page.waitForFunction(`document.querySelector(${JSON.stringify(selector)})`);
  const load = (name: string, path: string, selector: string): Promise<void> =>
    measure(
      name,
      () => page.goto(`${longhaul.url}/ui${path}`).then(() => show(selector)),
      () => page.goto('about:blank'),
    );

  const machine = `${availableParallelism()} × ${cpus()[0]?.model}, load ${loadavg()[0]?.toFixed(1)}`;
  console.log(`${postgres ? 'PostgreSQL' : 'PGlite'}, Chromium ${browser.version()}, ${machine}`);
  await load('Task list', '/tasks', '.row-link');
  await load('Task list, by status and agent', '/tasks?status=failed&agent=gemini', '.row-link');
  await load('Task list, a name that none has', '/tasks?q=nothing', '.empty');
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
