import pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/ports.js';
import { startProduction } from '../support/production.js';
import { startPostgres } from '../support/servers/postgres.js';
import { sharedServers } from '../support/shared-servers.js';

let postgres, longhaul;
const ports = {};
beforeAll(async () => {
  // These tests kill PostgreSQL, so they cannot use the shared server.
  postgres = await startPostgres();
  longhaul = await startProduction(
    { ...sharedServers(), postgres },
    { env: { LONGHAUL_MAX_CONCURRENT: '1', LONGHAUL_LOG_LEVEL: 'debug' } },
  );
  for (const [name, part] of Object.entries({ api: longhaul.apis[0], worker: longhaul.workers[0] })) {
    ports[name] = await freePort();
    await part.signal('SIGTERM');
    part.env = { ...part.env, LONGHAUL_METRICS_PORT: String(ports[name]) };
    await part.start();
  }
});
afterAll(async () => {
  await longhaul?.stop();
  await postgres?.stop();
});

const scrape = async (name) => (await (await fetch(`http://127.0.0.1:${ports[name]}/metrics`)).text()).split('\n');
const expectMetrics = (name, lines) =>
  eventually(async () => expect(await scrape(name)).toEqual(expect.arrayContaining(lines)));

test('both processes count tasks on a port of their own', async () => {
  const gate = createGate(longhaul);
  await longhaul.until(await longhaul.submit(gate.wait), { status: 'running' });
  const waiting = await longhaul.submit('exit 1');
  const now = ['longhaul_tasks{status="running"} 1', 'longhaul_tasks{status="queued"} 1', 'longhaul_queue_depth 1'];
  await expectMetrics('api', [...now, 'longhaul_tasks_submitted_total 2', 'longhaul_part_up{part="temporal"} 1']);
  await longhaul.client.pauseQueue();
  await expectMetrics('worker', [...now, 'longhaul_queue_paused 1', 'longhaul_slots_in_use 1']);
  await longhaul.client.resumeQueue();

  gate.open();
  await longhaul.closed(waiting);
  await expectMetrics('worker', [
    'longhaul_queue_depth 0',
    'longhaul_queue_paused 0',
    'longhaul_tasks_ended_total{status="completed",reason="agent_done"} 1',
    'longhaul_tasks_ended_total{status="failed",reason="agent_failed"} 1',
    'longhaul_queue_wait_seconds_count 2',
    'longhaul_task_start_seconds_count 2',
    expect.stringMatching(/^longhaul_job_seconds_count\{name="heartbeat",outcome="ok"\} [1-9]/),
    expect.stringMatching(/^temporal_workflow_completed\S* 1$/),
  ]);
  expect((await longhaul.http('GET', '/metrics')).status).toBe(404);
});

test('a start is counted also when it is first recorded with the ending', async () => {
  const starts = async () => Number((await scrape('worker')).join('\n').match(/task_start_seconds_count (\d+)/)[1]);
  const before = await starts();
  const gate = createGate(longhaul);
  const id = await longhaul.submit(gate.wait);
  await longhaul.until(id, { status: 'running' });
  await longhaul.sql('update attempts set started_at = null where task_id = $1', [id]);
  gate.open();
  await longhaul.closed(id);
  // The start is counted once when the task runs, and again when the ending finds `started_at` empty.
  expect(await starts()).toBe(before + 2);
});

test("every log line is JSON, a task's lines carry its id, and none holds a secret", async () => {
  await longhaul.put('secrets', 'word', { value: 'open-sesame' });
  const fields = {
    secrets: ['word'],
    env: { PLAIN: 'private-value' },
    callback_url: 'http://127.0.0.1:1/',
    callback_token: 'their-token',
  };
  const { task_id: id } = await longhaul.run({ command: ['sh', '-c', 'echo $CALLBACK_TOKEN'] }, fields);
  await longhaul.closed(id);

  const output = longhaul.apis[0].output + longhaul.workers[0].output;
  const lines = output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.filter(({ task_id }) => task_id === id).map(({ msg }) => msg)).toEqual(
    expect.arrayContaining(['Task accepted', 'Agent launched', 'Task ended']),
  );
  const { LONGHAUL_API_KEY, LONGHAUL_SECRET_KEY, LONGHAUL_S3_SECRET_KEY } = longhaul.env;
  const token = (await longhaul.client.logs(id)).trim();
  const secrets = [
    'open-sesame',
    'private-value',
    'their-token',
    token,
    LONGHAUL_API_KEY,
    LONGHAUL_SECRET_KEY,
    LONGHAUL_S3_SECRET_KEY,
  ];
  expect(secrets.filter((secret) => output.includes(secret))).toEqual([]);
});

test('a database that crashes while both processes start, after their migration, only delays them', async () => {
  const parts = [...longhaul.apis, ...longhaul.workers];
  await Promise.all(parts.map((part) => part.kill()));
  const blocker = new pg.Client(longhaul.env.DATABASE_URL).on('error', () => undefined);
  await blocker.connect();
  await blocker.query('begin; lock table queue_limits');
  const started = Promise.all(parts.map((part) => part.start()));
  const blocked = "select from pg_locks where relation = 'queue_limits'::regclass and not granted";
  await eventually(async () => expect(await longhaul.sql(blocked)).toHaveLength(2), { timeout: 90_000, interval: 250 });

  await postgres.kill();
  await postgres.start();
  await started;
  expect(await longhaul.run('true')).toMatchObject({ status: 'completed' });
});
