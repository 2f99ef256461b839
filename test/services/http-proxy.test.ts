// The servers here have names that only tinyproxy can resolve, so a client that ignores the proxy reaches nothing.
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { download } from '../../src/apps/dev/temporal-cli/download.js';
import { routeFetchThroughProxy } from '../../src/apps/wiring/proxy.js';
import { guardedPost } from '../../src/platform/http/post.js';
import { ClusterClient } from '../../src/platform/runtimes/kubernetes/cluster-client.js';
import { S3Store } from '../../src/platform/storage/s3.js';
import { createAuthority } from '../support/certificate.js';
import { eventually } from '../support/eventually.js';
import { runCli, tempFolder } from '../support/longhaul-process.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startProduction } from '../support/production.js';
import { startTinyproxy } from '../support/servers/tinyproxy.js';
import { sharedServers } from '../support/shared-servers.js';

const authority = createAuthority();
const folder = tempFolder();
let proxy;
beforeAll(async () => {
  proxy = await startTinyproxy(['temporal', 's3', 'api', 'hooks', 'cluster', 'sts'].map((name) => `${name}.test`));
});
afterEach(() => vi.unstubAllEnvs());
afterAll(async () => {
  await proxy?.stop();
  authority.remove();
  rmSync(folder, { recursive: true });
});

const named = (url, name) => url.replace(/\/\/[\d.]+/, `//${name}`);

function useVariables(variables) {
  for (const name of Object.keys(process.env)) if (/^AWS_|_proxy$/i.test(name)) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
}

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

/** Puts TLS in front of a server, and returns the address with the name. */
async function behindTls(name, address, options = {}) {
  const { hostname, port } = new URL(`http://${address}`);
  const server = createTlsServer({ ...authority.issue(name), ...options }, (client) => {
    const target = connect(Number(port), hostname).on('error', () => client.destroy());
    client
      .on('error', () => target.destroy())
      .pipe(target)
      .pipe(client);
  });
  return `${name}:${await listen(server)}`;
}

test('a task runs, from the CLI to its webhook, with a proxy as the only way to each part', async () => {
  const servers = sharedServers();
  const hooks = await startLoopbackServer(undefined, { certificate: authority.issue('hooks.test') });
  const plain = await startLoopbackServer();
  onTestFinished(() => Promise.all([hooks.stop(), plain.stop()]));
  const variables = { HTTPS_PROXY: proxy.url, http_proxy: proxy.url, NODE_EXTRA_CA_CERTS: authority.file };
  const longhaul = await startProduction(servers, {
    env: {
      ...variables,
      TEMPORAL_ADDRESS: await behindTls('temporal.test', servers.temporal.address, { ALPNProtocols: ['h2'] }),
      TEMPORAL_TLS_SERVER_CA_CERT_PATH: authority.file,
      LONGHAUL_S3_ENDPOINT: `https://${await behindTls('s3.test', new URL(servers.s3.endpoint).host)}`,
      LONGHAUL_S3_AGENT_ENDPOINT: named(servers.s3.endpoint, 's3.test'),
      LONGHAUL_ALLOWED_HOSTS: 'hooks.test',
    },
  });
  onTestFinished(() => longhaul.stop());
  await longhaul.put('services', 'checked', { health_check: { url: `${named(hooks.url, 'hooks.test')}/health` } });
  await longhaul.put('agents', 'needy', { type: 'shell', dependencies: ['checked'] });
  const task = await longhaul.run({
    agent: 'needy',
    instructions: `curl -fsS ${named(plain.url, 'hooks.test')}/agent && curl -fsS ${plain.url}/loopback`,
    webhook_url: `${named(hooks.url, 'hooks.test')}/webhook`,
    callback_url: `${named(plain.url, 'hooks.test')}/callback`,
  });
  expect(task).toMatchObject({ status: 'completed', error: null });
  await eventually(() => {
    const paths = [...hooks.requests, ...plain.requests].map(({ url }) => url);
    expect(new Set(paths)).toEqual(new Set(['/health', '/webhook', '/agent', '/loopback', '/callback']));
  });
  expect(proxy.requests().filter((line) => line.includes('127.0.0.1'))).toEqual([]);

  const file = join(folder, 'note.txt');
  writeFileSync(file, 'sent through the proxy\n');
  for (const url of [
    named(longhaul.url, 'api.test'),
    `https://${await behindTls('api.test', new URL(longhaul.url).host)}`,
  ]) {
    const args = ['run', '--agent', 'shell', '--force', '--file', file, 'cat $(find ~ -name note.txt)'];
    const result = await runCli(args, { ...variables, LONGHAUL_URL: url, LONGHAUL_API_KEY: longhaul.apiKey });
    expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining('sent through the proxy') });
  }
});

test("the Kubernetes client follows the variables, or its configuration's own proxy", async () => {
  const server = createServer(authority.issue('cluster.test'), (_request, response) =>
    response.setHeader('content-type', 'application/json').end('{"metadata": {"name": "found"}}'),
  );
  const address = { server: `https://cluster.test:${await listen(server)}`, 'certificate-authority': authority.file };
  for (const [variables, fields] of [
    [{ https_proxy: proxy.url }, {}],
    [{}, { 'proxy-url': proxy.url }],
  ]) {
    useVariables(variables);
    const config = {
      'current-context': 'one',
      clusters: [{ name: 'one', cluster: { ...address, ...fields } }],
      users: [{ name: 'one', user: { token: 'any' } }],
      contexts: [{ name: 'one', context: { cluster: 'one', user: 'one' } }],
    };
    writeFileSync(join(folder, 'kubeconfig'), JSON.stringify(config));
    const client = new ClusterClient(join(folder, 'kubeconfig'));
    const pod = await client.call((api) => api.readNamespacedPod({ namespace: 'any', name: 'any' }));
    const stream = await client.stream('/api/v1/namespaces/any/pods', {}, new AbortController().signal);
    expect([pod.metadata.name, stream.resume().statusCode]).toEqual(['found', 200]);
  }
});

test("a pod's identity is exchanged for keys through the proxy", async () => {
  const keys = '<AccessKeyId>ROLEKEY</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken>';
  const result = `<AssumeRoleWithWebIdentityResult><Credentials>${keys}</Credentials></AssumeRoleWithWebIdentityResult>`;
  const answer = `<AssumeRoleWithWebIdentityResponse>${result}</AssumeRoleWithWebIdentityResponse>`;
  const sts = await listen(createHttpServer((_request, response) => response.end(answer)));
  writeFileSync(join(folder, 'token'), 'pod-token');
  useVariables({
    HOME: folder,
    HTTP_PROXY: proxy.url,
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_ENDPOINT_URL_STS: `http://sts.test:${sts}`,
    AWS_ROLE_ARN: 'arn:aws:iam::123456789012:role/test',
    AWS_WEB_IDENTITY_TOKEN_FILE: join(folder, 'token'),
  });
  const endpoint = 'http://s3.test';
  const store = new S3Store({ endpoint, agentEndpoint: endpoint, bucket: 'bucket', region: 'eu-west-1' });
  expect(await store.signedUrl('key', 60)).toContain('ROLEKEY');
});

test("the download of Temporal's CLI follows the rule at each redirect", async () => {
  const mirror = await listen(createHttpServer((_request, response) => response.end('the archive')));
  const front = await startLoopbackServer(() => [302, { location: `http://hooks.test:${mirror}/archive` }]);
  onTestFinished(front.stop);
  useVariables({ HTTP_PROXY: proxy.url });
  await routeFetchThroughProxy();
  expect((await download(front.url, 30_000)).toString()).toBe('the archive');
});

test('a post to a name that is not listed goes only to an address that was checked', async () => {
  const server = await startLoopbackServer();
  onTestFinished(server.stop);
  useVariables({ HTTPS_PROXY: proxy.url, HTTP_PROXY: proxy.url });
  const post = (scheme, allowedHosts, resolve) =>
    guardedPost(
      { allowedHosts },
      { url: `${scheme}://hooks.test:${server.port}/x`, headers: {}, body: '{}', timeoutMs: 30_000 },
      resolve,
    );
  // This address is not loopback, yet it leads to this machine.
  const resolves = async () => [{ address: '0.0.0.0', family: 4 }];
  const before = proxy.requests().length;
  expect(await post('http', [], resolves)).toMatchObject({ forbidden: true });
  const unresolved = await post('http', [], () => Promise.reject(new Error('ENOTFOUND')));
  expect(unresolved.error).toContain('LONGHAUL_ALLOWED_HOSTS');
  expect(await post('http', ['0.0.0.0'], resolves)).toEqual({ status: 200 });
  await post('https', ['0.0.0.0'], resolves);
  const target = `0.0.0.0:${server.port}`;
  expect(proxy.requests().slice(before)).toEqual([`POST http://${target}/x`, `CONNECT ${target}`]);
});

test('a proxy that refuses is named, and its password is not', async () => {
  useVariables({ HTTPS_PROXY: proxy.url.replace('pass', 'wrong') });
  const [endpoint, keys] = ['https://s3.test', { accessKey: 'any', secretKey: 'any' }];
  const store = new S3Store({ endpoint, agentEndpoint: endpoint, bucket: 'bucket', region: 'eu-west-1', keys });
  await expect(store.check()).rejects.toThrow(
    /: the proxy at 127\.0\.0\.1:\d+ opened no tunnel to s3\.test:443 \(HTTP 40[17]; /,
  );
});
