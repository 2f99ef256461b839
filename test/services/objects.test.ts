import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import { Client } from 'minio';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';

const servers = sharedServers();
let proxy, longhaul, s3;
/** The proxy in front of S3 responds with 503 to each request for which this returns true. */
let isRefused = () => false;

beforeAll(async () => {
  const { endpoint, accessKey, secretKey } = servers.s3;
  const { hostname: host, port } = new URL(endpoint);
  s3 = new Client({ endPoint: host, port: Number(port), useSSL: false, region: 'us-east-1', accessKey, secretKey });
  proxy = createServer((request, response) => {
    const { method, url: path, headers } = request;
    if (isRefused(`${method} ${path}`)) return void request.resume().on('end', () => response.writeHead(503).end());
    const upstream = forward({ host, port, method, path, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(upstream).on('error', () => response.destroy());
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  const env = { LONGHAUL_S3_ENDPOINT: `http://127.0.0.1:${proxy.address().port}` };
  longhaul = await startProduction(servers, { env });
});
afterEach(() => {
  isRefused = () => false;
});
afterAll(async () => {
  await longhaul?.stop();
  proxy?.close();
});

async function objectsOf(id) {
  const objects = await s3.listObjectsV2(longhaul.env.LONGHAUL_S3_BUCKET, '', true).toArray();
  return objects.flatMap(({ name }) => (name.includes(id) ? name : [])).sort();
}

async function runAndArchive() {
  const { task_id: id, brief_key } = await longhaul.run('echo kept');
  await eventually(async () => expect(await objectsOf(id)).toEqual([brief_key, `logs/${id}/1.log`]));
  return id;
}

const statusOf = async (method, id) => (await longhaul.http(method, `/api/v1/tasks/${id}`)).status;

test('a few 503s while the brief is stored or fetched are retried', async () => {
  const left = { PUT: 3, GET: 3 };
  isRefused = (line) => line.includes('/briefs/') && left[line.split(' ')[0]]-- > 0;
  expect(await longhaul.run('echo done')).toMatchObject({ status: 'completed', attempt: 1, result_text: 'done\n' });
  expect(left).toEqual({ PUT: -1, GET: -1 });
});

test('a lasting 503 ends the task as brief_assembly_failed, with no agent started and no slot kept', async () => {
  isRefused = () => true;
  const record = await longhaul.run('true', { retry: { maximum_attempts: 1 } });
  expect(record).toMatchObject({ status: 'failed', reason: 'brief_assembly_failed', attempts: [] });
  expect(record.error).toMatch(/object store .* is unavailable: HTTP 503/);
  expect(await longhaul.closed(record.task_id)).toBe('FAILED');
  expect(await longhaul.sql('select slot from tasks where task_id = $1', [record.task_id])).toEqual([{ slot: null }]);
});

test('a cancel does not wait for a store that is down', async () => {
  let refusals = 0;
  isRefused = (line) => line.includes('/briefs/') && ++refusals;
  const id = await longhaul.submit('true', { retry: { maximum_attempts: 0 } });
  await eventually(() => expect(refusals).toBeGreaterThan(1));
  await longhaul.client.cancel(id);
  expect(await longhaul.client.wait(id)).toMatchObject({ reason: 'user_cancelled', attempts: [] });
});

test('a log stays readable until it can be archived', async () => {
  isRefused = (line) => line.includes('/logs/');
  const { task_id: id, brief_key } = await longhaul.run('echo kept');
  expect(await longhaul.closed(id)).toBe('COMPLETED');
  expect(await objectsOf(id)).toEqual([brief_key]);
  expect(await longhaul.client.logs(id)).toBe('kept\n');

  isRefused = () => false;
  const chunks = () => longhaul.sql('select start from log_chunks where task_id = $1', [id]);
  await eventually(async () => expect(await chunks()).toEqual([]));
  expect(await objectsOf(id)).toEqual([brief_key, `logs/${id}/1.log`]);
  expect(await longhaul.client.logs(id)).toBe('kept\n');

  isRefused = () => true;
  expect((await longhaul.http('GET', `/api/v1/tasks/${id}/logs`)).status).toBe(503);
});

test("DELETE removes a task's objects and no other's, and keeps the record while it cannot", async () => {
  const [id, other] = await Promise.all([runAndArchive(), runAndArchive()]);
  isRefused = (line) => line.startsWith('DELETE');
  expect([await statusOf('DELETE', id), await statusOf('GET', id)]).toEqual([503, 200]);

  isRefused = () => false;
  expect([await statusOf('DELETE', id), await statusOf('GET', id)]).toEqual([204, 404]);
  expect(await objectsOf(id)).toEqual([]);
  expect(await objectsOf(other)).toHaveLength(2);
});

test('retention removes what has expired with its objects, even past tasks that it cannot remove', async () => {
  const stuck = await Promise.all(Array.from({ length: 5 }, runAndArchive));
  const [expired, recent] = await Promise.all([runAndArchive(), runAndArchive()]);
  const age = 'update tasks set ended_at = now() - $2::interval where task_id = any($1)';
  await longhaul.sql(age, [stuck, '3 days']);
  await longhaul.sql(age, [[expired], '2 days']);
  isRefused = (line) => stuck.some((id) => line.includes(id));
  const [worker] = longhaul.workers;
  await worker.kill();
  worker.env = { ...worker.env, LONGHAUL_RETENTION: '1d' };
  await worker.start();

  await eventually(async () => expect(await statusOf('GET', expired)).toBe(404));
  expect(await objectsOf(expired)).toEqual([]);
  expect([await statusOf('GET', stuck[0]), await statusOf('GET', recent)]).toEqual([200, 200]);
  expect(await objectsOf(recent)).toHaveLength(2);
});
