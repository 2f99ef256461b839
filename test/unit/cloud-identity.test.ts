import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { S3Store } from '../../src/platform/storage/s3.js';
import { tempFolder } from '../support/longhaul-process.js';

test("without keys, S3 requests are signed with the pod's own identity", async () => {
  const folder = tempFolder();
  const seen = [];
  const server = createServer((request, response) => {
    seen.push(request.headers);
    const Expiration = new Date(Date.now() + 3_600_000).toISOString();
    const credentials = { AccessKeyId: 'PODKEY', SecretAccessKey: 's', Token: 'session', Expiration };
    request.resume().on('end', () => response.end(request.url === '/identity' ? JSON.stringify(credentials) : ''));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  writeFileSync(join(folder, 'token'), 'pod-token');
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  const variables = {
    HOME: folder,
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CONTAINER_CREDENTIALS_FULL_URI: `${endpoint}/identity`,
    AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE: join(folder, 'token'),
  };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => (vi.unstubAllEnvs(), server.close().closeAllConnections()));

  const store = new S3Store({ endpoint, agentEndpoint: endpoint, bucket: 'bucket', region: 'eu-west-1' });
  await store.put('key', Buffer.from('x'), 'text/plain');
  expect(seen).toMatchObject([
    { authorization: 'pod-token' },
    { authorization: expect.stringContaining('PODKEY/'), 'x-amz-security-token': 'session' },
  ]);
  expect(await store.signedUrl('key', 60)).toContain('X-Amz-Security-Token=session');
});
