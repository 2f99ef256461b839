import { beforeAll, expect, test } from 'vitest';
import { StoreUnavailable } from '../../src/platform/storage/object-store.js';
import { S3Store } from '../../src/platform/storage/s3.js';
import { freePort } from '../support/ports.js';
import { sharedServers } from '../support/shared-servers.js';
import { storeSuite } from '../support/store-suite.js';

const { s3 } = sharedServers();
let store;
function open({ endpoint = s3.endpoint, bucket = 'shared', secretKey = s3.secretKey } = {}) {
  const keys = { accessKey: s3.accessKey, secretKey };
  return new S3Store({ endpoint, agentEndpoint: endpoint, bucket, region: 'us-east-1', keys });
}
beforeAll(async () => {
  store = open();
  await store.check();
});

storeSuite(
  () => store,
  async (url) => {
    const response = await fetch(url);
    const bytes = Buffer.from(await response.arrayBuffer());
    expect([200, 403]).toContain(response.status);
    return response.ok ? bytes : undefined;
  },
);

test('processes that race to create a missing bucket all succeed', async () => {
  const stores = [1, 2, 3].map(() => open({ bucket: 'raced' }));
  await Promise.all(stores.map((one, index) => one.put(`key-${index}`, Buffer.from('content'), 'text/plain')));
  for (const index of stores.keys()) expect(await stores[0].get(`key-${index}`)).toMatchObject({ size: 7 });
});

test('an unreachable store is a retryable error, and a rejected key is not', async () => {
  const put = (one) => one.put('key', Buffer.from('content'), 'text/plain').catch((error) => error);
  expect(await put(open({ endpoint: `http://127.0.0.1:${await freePort()}` }))).toBeInstanceOf(StoreUnavailable);
  const rejection = await put(open({ secretKey: 'wrong' }));
  expect(rejection.message).toContain('refused');
  expect(rejection).not.toBeInstanceOf(StoreUnavailable);
});
