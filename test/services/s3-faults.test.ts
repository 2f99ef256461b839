import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { StoreUnavailable } from '../../src/platform/storage/object-store.js';
import { S3Store } from '../../src/platform/storage/s3.js';
import { startHttpFaultProxy } from '../support/servers/http-fault-proxy.js';
import { sharedServers } from '../support/shared-servers.js';

const { s3 } = sharedServers();
/** Two parts, and more than the sockets between the store and a reader can hold. */
const LARGE = randomBytes(16_000_000);
let sharedBucket;

async function open({ bucket = sharedBucket, idleTimeoutMs = undefined } = {}) {
  const proxy = await startHttpFaultProxy(s3.endpoint);
  onTestFinished(proxy.stop);
  const keys = { accessKey: s3.accessKey, secretKey: s3.secretKey };
  const settings = { endpoint: proxy.url, agentEndpoint: proxy.url, bucket, region: 'us-east-1', keys };
  return { proxy, store: new S3Store(settings, idleTimeoutMs) };
}

async function openWithObject(options = {}) {
  const key = randomUUID();
  await (await open()).store.put(key, LARGE, 'text/plain');
  return { ...(await open(options)), key };
}

const isGet = ({ method }) => method === 'GET';
const isCompletion = ({ method, url }) => method === 'POST' && url.includes('uploadId=');
const expectWhole = async ({ stream }) => expect((await buffer(stream)).equals(LARGE)).toBe(true);

beforeAll(async () => {
  sharedBucket = await s3.createBucket();
});

test.each([
  ['500', (call) => call.refuse(500)],
  ['503', (call) => call.refuse(503, 'SlowDown')],
  ['a dropped connection', (call) => call.hangUp()],
  ['a lost answer', (call) => call.send().then(call.hangUp)],
])('every operation survives %s at the first try of each request', async (_name, act) => {
  const { proxy, store } = await open();
  const tried = new Set();
  const fault = proxy.inject(({ method, url }) => !tried.has(method + url) && Boolean(tried.add(method + url)), act);
  const prefix = `${randomUUID()}/`;
  await store.check();
  await store.put(`${prefix}small`, Buffer.from('small'), 'text/plain');
  await store.putStream(`${prefix}large`, Readable.from([LARGE]));
  await expectWhole(await store.get(`${prefix}large`));
  await store.removeAll(prefix);
  expect([await store.get(`${prefix}small`), await store.get(`${prefix}large`)]).toEqual([undefined, undefined]);
  expect(fault.hits).toBeGreaterThanOrEqual(10);
});

test('an error inside a 200 does not complete an upload', async () => {
  const { proxy, store } = await open();
  proxy.inject(isCompletion, (call) => call.refuse(200), 1);
  await store.putStream('error-in-200', Readable.from([LARGE]));
  await expectWhole(await store.get('error-in-200'));
});

test('a store that forgets a completed upload is believed only if it has the object', async () => {
  const { proxy, store } = await open();
  const forget = (call) => call.refuse(404, 'NoSuchUpload');
  proxy.inject(isCompletion, (call) => call.send().then(() => forget(call)), 1);
  await store.putStream('completed', Readable.from([LARGE]));
  proxy.inject(isCompletion, forget);
  await expect(store.putStream('forgotten', Readable.from([LARGE]))).rejects.toThrow('refused');
});

test('a store that keeps failing is unavailable after six tries', async () => {
  const { proxy, store } = await open();
  const fault = proxy.inject(isGet, (call) => call.refuse(500));
  await expect(store.get('any')).rejects.toThrow(StoreUnavailable);
  expect(fault.hits).toBe(6);
});

test('rights on objects alone are enough, and a bucket that cannot be created is named', async () => {
  const isOnBucket = ({ method, url }) => ['HEAD', 'PUT'].includes(method) && /^\/[^/]+\/?$/.test(url);
  const [existing, missing] = [await open(), await open({ bucket: 'not-allowed' })];
  for (const { proxy } of [existing, missing]) proxy.inject(isOnBucket, (call) => call.refuse(403, 'AccessDenied'));
  await existing.store.check();
  await existing.store.putStream('objects-only', Readable.from([LARGE]));
  await expectWhole(await existing.store.get('objects-only'));
  await expect(missing.store.check()).rejects.toThrow('the bucket is missing, and Longhaul could not create it');
});

test('a large first object creates the bucket', async () => {
  const { store } = await open({ bucket: 'made-by-an-upload' });
  await store.putStream('first', Readable.from([LARGE]));
  await expectWhole(await store.get('first'));
});

test('a reader that pauses for longer than the timeout gets the whole object', async () => {
  const { store, key } = await openWithObject({ idleTimeoutMs: 1000 });
  const object = await store.get(key);
  await once(object.stream, 'readable');
  await sleep(2500);
  await expectWhole(object);
});

test('a download goes on from where it was cut or stalled, however often', async () => {
  const { proxy, store, key } = await openWithObject({ idleTimeoutMs: 1000 });
  proxy.inject(isGet, (call) => call.passOnly(1_000_001), 1);
  const cuts = proxy.inject(isGet, (call) => call.passOnly(1_000_001).then(call.hangUp), 8);
  await expectWhole(await store.get(key));
  expect(cuts.hits).toBe(8);
});

test('a download fails if the store stalls for good', async () => {
  const { proxy, store, key } = await openWithObject({ idleTimeoutMs: 500 });
  proxy.inject(isGet, (call) => call.passOnly(1000), 1);
  proxy.inject(isGet, (call) => call.passOnly(0));
  await expect(buffer((await store.get(key)).stream)).rejects.toThrow(StoreUnavailable);
});

test('a download never joins two versions of an object', async () => {
  const { proxy, store, key } = await openWithObject();
  proxy.inject(isGet, (call) => call.passOnly(1000).then(call.hangUp), 1);
  const { stream } = await store.get(key);
  await store.put(key, Buffer.alloc(5000), 'text/plain');
  await expect(buffer(stream)).rejects.toThrow('refused');
});
