import { once } from 'node:events';
import { createServer } from 'node:tls';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { removeExpiredDiagnoses } from '../../src/features/diagnoses/jobs.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { readSettings } from '../../src/platform/config/settings.js';
import { openPostgres } from '../../src/platform/db/postgres.js';
import { S3Store } from '../../src/platform/storage/s3.js';
import { createAuthority } from '../support/certificate.js';
import { eventually } from '../support/eventually.js';
import { LonghaulProcess, runCli } from '../support/longhaul-process.js';
import { freePort } from '../support/ports.js';
import { startProduction } from '../support/production.js';
import { startHttpFaultProxy } from '../support/servers/http-fault-proxy.js';
import { query } from '../support/servers/postgres.js';
import { sharedServers } from '../support/shared-servers.js';

const CODEC = packageFile('test/services/encrypting-codec.mjs');

const servers = sharedServers();
let longhaul, toStore, agentsToStore, agentsToApi;
beforeAll(async () => {
  toStore = await startHttpFaultProxy(servers.s3.endpoint);
  agentsToStore = await startHttpFaultProxy(servers.s3.endpoint);
  const env = { LONGHAUL_S3_ENDPOINT: toStore.url, LONGHAUL_S3_AGENT_ENDPOINT: agentsToStore.url };
  longhaul = await startProduction(servers, { env, workers: 0 });
  agentsToApi = await startHttpFaultProxy(longhaul.url);
  longhaul.env.LONGHAUL_AGENT_URL = agentsToApi.url;
  longhaul.workers.push(await new LonghaulProcess(['worker'], longhaul.env, /worker is running/).start());
  await longhaul.put('secrets', 'github-token', { value: 'hunter2' });
});
beforeEach(() => longhaul.sql('delete from rate_limits'));
afterAll(async () => {
  await longhaul?.stop();
  for (const proxy of [toStore, agentsToStore, agentsToApi]) proxy?.stop();
});

async function doctor({ url = longhaul.url, key = longhaul.apiKey, flags = [] } = {}) {
  const { code, stdout } = await runCli(['doctor', '--json', ...flags], { LONGHAUL_URL: url, LONGHAUL_API_KEY: key });
  const report = JSON.parse(stdout);
  const failed = Object.entries(report.checks).flatMap(([name, { ok, error }]) => (ok ? [] : [[name, error]]));
  expect([code, report.ok]).toEqual(failed.length === 0 ? [0, true] : [1, false]);
  return { ...report, errors: Object.fromEntries(failed) };
}

/** One more process of the installation, with other settings. */
async function start(command, settings) {
  const port = await freePort();
  const env = { ...longhaul.env, LONGHAUL_PORT: String(port), ...settings };
  const part = await new LonghaulProcess([command], env, /API is listening|worker is running/).start();
  onTestFinished(() => part.signal('SIGTERM'));
  return { url: `http://127.0.0.1:${port}`, pid: part.child.pid };
}

function refuse(proxy, matches) {
  onTestFinished(proxy.inject(matches, (call) => call.refuse(403, 'AccessDenied')).clear);
}

const matching = (pattern) => expect.stringMatching(pattern);

test('a sound installation passes every check, and nothing of a diagnosis stays', async () => {
  const { checks, errors, skipped } = await doctor();
  expect([errors, skipped]).toEqual([{}, undefined]);
  expect(Object.keys(checks).join(' ')).toBe(
    'api api_key database temporal store notifications worker runtime secret_key codec store_rights task_queue agent_network',
  );
  expect([checks.database.note, checks.agent_network]).toEqual(['The connection has no TLS.', { ok: true }]);

  const store = new S3Store(readSettings(longhaul.env).s3);
  const { db, close } = openPostgres(longhaul.env.DATABASE_URL);
  onTestFinished(close);
  await longhaul.sql("update diagnosis_parts set created_at = now() - interval '11 minutes'");
  await removeExpiredDiagnoses({ db, store, runtimes: {} });
  expect((await store.list('diagnoses/').next()).value).toBeUndefined();
  expect(await longhaul.sql('select from diagnosis_parts')).toEqual([]);
});

test('only an admin starts or reads a diagnosis, and doctor says when it made none', async () => {
  const { key } = (await longhaul.http('POST', '/api/v1/keys', { name: 'ci', role: 'submit' })).body;
  const { diagnosis_id } = (await longhaul.http('POST', '/api/v1/diagnoses')).body;
  expect((await longhaul.http('GET', `/api/v1/diagnoses/${diagnosis_id}`, undefined, { token: key })).status).toBe(403);
  expect((await longhaul.http('GET', '/api/v1/diagnoses/none')).status).toBe(404);
  const [asSubmitter, quick] = await Promise.all([doctor({ key }), doctor({ flags: ['--quick'] })]);
  expect(asSubmitter).toMatchObject({ ok: true, skipped: matching(/admin/) });
  for (const { checks } of [asSubmitter, quick]) expect(checks).not.toHaveProperty('secret_key');
  await longhaul.sql('update rate_limits set count = 30, window_start = now()');
  expect((await doctor()).skipped).toMatch(/too many/);
});

test('names the worker whose settings differ from the API, and each setting', async () => {
  const { pid } = await start('worker', {
    LONGHAUL_SECRET_KEY: 'another-key',
    LONGHAUL_TASK_QUEUE: 'elsewhere',
    LONGHAUL_CODEC_MODULE: CODEC,
    LONGHAUL_DATABASE_LISTEN_URL: await servers.postgres.createDatabase(),
  });
  const inWorker = (words) => matching(new RegExp(`^\\[worker ${pid}@\\S+\\] .*${words}`));
  await eventually(async () =>
    expect((await doctor()).errors).toEqual({
      secret_key: inWorker('LONGHAUL_SECRET_KEY differs'),
      task_queue: inWorker("'elsewhere'.*'longhaul'.*LONGHAUL_TASK_QUEUE"),
      notifications: inWorker('LONGHAUL_DATABASE_LISTEN_URL'),
      codec: matching(new RegExp(`^\\[API .*what worker ${pid}@.*LONGHAUL_CODEC_MODULE`)),
    }),
  );
  expect((await longhaul.http('GET', '/readyz')).body.status).toBe('ok');
});

test("names an API's other codec, namespace, bucket and signing key", async () => {
  const api = await start('api', {
    LONGHAUL_CODEC_MODULE: CODEC,
    TEMPORAL_NAMESPACE: await servers.temporal.createNamespace(),
    LONGHAUL_S3_BUCKET: await servers.s3.createBucket(),
    CALLBACK_SIGNING_KEY: 'only-the-api-has-this-signing-key',
  });
  expect((await doctor(api)).errors).toMatchObject({
    codec: matching(/^\[worker .*what the API encodes/),
    task_queue: matching(/same TEMPORAL_ADDRESS and TEMPORAL_NAMESPACE/),
    store_rights: matching(/same LONGHAUL_S3_ENDPOINT and LONGHAUL_S3_BUCKET/),
    secret_key: matching(/CALLBACK_SIGNING_KEY differs/),
  });
});

test('names a key that does not open the stored values', async () => {
  const { errors } = await doctor(await start('api', { LONGHAUL_SECRET_KEY: 'wrong' }));
  expect(errors.secret_key).toMatch(/does not open 1 of 1 .*'github-token'.*LONGHAUL_OLD_SECRET_KEYS/);
  expect(JSON.stringify(await longhaul.sql('select * from diagnosis_parts'))).not.toMatch(/hunter2|test-secret-key/);
});

test.for([
  ['write an object', ({ method }) => method === 'PUT'],
  ['write a large object', ({ url }) => url.endsWith('?uploads')],
  ['read an object', ({ method, url }) => method === 'GET' && url.endsWith('/object')],
  ['list and delete objects', ({ method }) => method === 'DELETE'],
] as const)('names a bucket in which Longhaul may not %s', async ([action, matches]) => {
  refuse(toStore, matches);
  const { errors } = await doctor();
  expect(errors).toEqual({ store_rights: matching(new RegExp(`It cannot ${action}\\..*They must allow`)) });
});

test('names the address that an agent cannot reach', async () => {
  refuse(agentsToStore, () => true);
  expect((await doctor()).errors).toEqual({ agent_network: matching(/object store at .*LONGHAUL_S3_AGENT_ENDPOINT/) });
  refuse(agentsToApi, () => true);
  expect((await doctor()).errors).toEqual({ agent_network: matching(/the API at .*HTTP 403.*LONGHAUL_AGENT_URL/) });
});

test('names a database that takes no new connection, although the open ones work', async () => {
  const name = new URL(longhaul.env.DATABASE_URL).pathname.slice(1);
  const other = await servers.postgres.createDatabase();
  const allow = (allowed) => query(other, `alter database ${name} allow_connections ${allowed}`);
  // A process that needs one more connection in its pool fails too, so only the API's own check is read here.
  await eventually(async () => {
    await allow(false);
    const { status, body } = await longhaul.http('POST', '/api/v1/diagnoses').finally(() => allow(true));
    expect(status).toBe(202);
    const [{ report }] = await longhaul.sql(
      "select report from diagnosis_parts where part = 'api' and diagnosis_id = $1",
      [body.diagnosis_id],
    );
    expect(report.checks.database.error).toMatch(/^DATABASE_URL does not connect/);
  });
});

test('names the setting that makes Temporal and the store trusted', async () => {
  const authority = createAuthority();
  onTestFinished(authority.remove);
  const { key, cert } = authority.issue('localhost');
  const server = createServer({ key, cert, ALPNProtocols: ['h2', 'http/1.1'] }, (socket) => socket.destroy());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const address = `localhost:${server.address().port}`;
  const api = await start('api', {
    TEMPORAL_ADDRESS: address,
    TEMPORAL_TLS: 'true',
    LONGHAUL_S3_ENDPOINT: `https://${address}`,
  });
  await eventually(async () =>
    expect((await doctor(api)).errors).toEqual({
      temporal: matching(/TEMPORAL_TLS_SERVER_CA_CERT_PATH/),
      store: matching(/NODE_EXTRA_CA_CERTS/),
    }),
  );
});

test('a worker that never answers is named, and one that has stopped is not waited for', async () => {
  await longhaul.sql("insert into workers values ('old', now() + interval '1 hour')");
  const { diagnosis_id } = (await longhaul.http('POST', '/api/v1/diagnoses')).body;
  const read = async () => (await longhaul.http('GET', `/api/v1/diagnoses/${diagnosis_id}`)).body;
  expect(await read()).toEqual({ diagnosis_id, done: false, checks: {} });
  await longhaul.sql("update diagnosis_parts set created_at = now() - interval '1 minute' where part = 'old'");
  await eventually(async () => expect((await read()).checks.worker.error).toMatch(/^\[worker old\] It did not answer/));
  await longhaul.sql("delete from workers where worker_id = 'old'");
  expect(await read()).toEqual({
    diagnosis_id,
    done: true,
    checks: expect.not.objectContaining({ worker: expect.anything() }),
  });
});
