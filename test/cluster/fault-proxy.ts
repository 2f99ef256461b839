import { once } from 'node:events';
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { text } from 'node:stream/consumers';
import { KubeConfig } from '@kubernetes/client-node';
import { tempFolder } from '../support/longhaul-process.js';
import { cluster } from './namespace.js';

export const status = (code, message, reason = '') => ({ kind: 'Status', status: 'Failure', code, reason, message });

export const isWatch = ({ url }) => url.includes('watch=true');
export const isList = (call) => call.method === 'GET' && call.url.includes('/pods?') && !isWatch(call);
export const creates =
  (kind, id) =>
  ({ method, url, body }) =>
    method === 'POST' && url.includes(`/${kind}`) && body.includes(id);

/** Forwards a call to the real API server, and resolves to its response without relaying it to the caller. */
async function send(config, { method, url, headers, body }) {
  const options = { method, headers: { 'content-type': headers['content-type'] ?? 'application/json' } };
  await config.applyToHTTPSOptions(options);
  const [answer] = await once(httpsRequest(config.getCurrentCluster().server + url, options).end(body), 'response');
  return answer;
}

function callFor(config, { method, url, headers }, body, response) {
  const call = {
    method,
    url,
    headers,
    body,
    response,
    send: () => send(config, call),
    relay(answer) {
      response.writeHead(answer.statusCode, { 'content-type': answer.headers['content-type'] ?? '' }).flushHeaders();
      pipeline(answer, response, () => undefined);
    },
    pass: async () => call.relay(await call.send()),
    refuse(code, message, extra = {}) {
      response.writeHead(code, { 'content-type': 'application/json', ...extra });
      response.end(JSON.stringify(status(code, message)));
    },
    hangUp: () => response.destroy(),
  };
  return call;
}

/**
 * A proxy for the Kubernetes API server, with its own token. It injects faults that a real cluster cannot be made to
 * produce.
 */
export async function startFaultProxy() {
  const config = new KubeConfig();
  config.loadFromFile(cluster.kubeconfig);
  const faults = new Set();
  const watches = new Set();
  const calls = [];
  let token;

  async function handle(request, response) {
    const call = callFor(config, request, await text(request), response);
    calls.push(call);
    if (request.headers.authorization !== `Bearer ${token}`) return call.refuse(401, 'Unauthorized');
    if (isWatch(call)) watches.add(response.on('close', () => watches.delete(response)));
    const fault = [...faults].find(({ matches, times, hits }) => hits < times && matches(call));
    if (!fault) return call.pass();
    fault.hits++;
    return fault.act(call);
  }
  const server = createServer((request, response) => void handle(request, response).catch(() => response.destroy()));
  // A client that reuses a connection just as it is closed would see a fault that no test asked for.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const folder = tempFolder();
  const kubeconfig = join(folder, 'kubeconfig');
  function rotateToken() {
    token = crypto.randomUUID();
    const address = { server: `http://127.0.0.1:${server.address().port}`, 'insecure-skip-tls-verify': true };
    const content = {
      'current-context': 'proxy',
      clusters: [{ name: 'proxy', cluster: address }],
      users: [{ name: 'proxy', user: { token } }],
      contexts: [{ name: 'proxy', context: { cluster: 'proxy', user: 'proxy' } }],
    };
    writeFileSync(`${kubeconfig}.new`, JSON.stringify(content));
    renameSync(`${kubeconfig}.new`, kubeconfig);
  }
  rotateToken();

  return {
    kubeconfig,
    /** Every call so far. */
    calls,
    rotateToken,
    /** `act` answers the next `times` matching calls in the API server's place. */
    inject(matches, act, times = Infinity) {
      const fault = { matches, act, times, hits: 0, clear: () => void faults.delete(fault) };
      faults.add(fault);
      return fault;
    },
    breakWatches: () => watches.forEach((response) => response.destroy()),
    stop() {
      server.close().closeAllConnections();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
