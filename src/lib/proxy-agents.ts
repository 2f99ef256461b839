// Agents for node:http and node:https that follow `proxyFor`. Node's own read no proxy variables before version 22.21.
import * as http from 'node:http';
import * as https from 'node:https';
import { connect, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { describeError } from './errors.js';
import { hostAndPort, proxyFor, type Proxy } from './proxy.js';

const TUNNEL_TIMEOUT_MS = 10_000;

/** Asks the proxy for a connection to `target`, which is a host and a port. */
export function openTunnel(proxy: Proxy, target: string): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const headers = { ...proxy.headers, host: target };
    const options = { method: 'CONNECT', path: target, headers, agent: false, timeout: TUNNEL_TIMEOUT_MS };
    const fail = (why: string): void =>
      reject(new Error(`the proxy at ${proxy.address} opened no tunnel to ${target} (${why})`));
    const request = http.request(proxy.origin, options);
    request.on('timeout', () => request.destroy(new Error('no answer')));
    request.on('error', (error) => fail(describeError(error)));
    request.on('connect', ({ statusCode }, socket) => {
      if (statusCode === 200) return resolve(socket.setTimeout(0));
      socket.destroy();
      fail(
        `HTTP ${statusCode}; ${statusCode === 407 ? 'check its password' : 'allow it there, or add it to NO_PROXY'}`,
      );
    });
    request.end();
  });
}

const targetOf = ({ host, port }: http.RequestOptions): string => hostAndPort(host ?? 'localhost', port ?? '');

class TunnelAgent extends https.Agent {
  override createConnection(
    options: https.RequestOptions,
    done: (error: Error | null, socket: Duplex) => void = () => undefined,
  ): Duplex | null | undefined {
    const proxy = proxyFor(`https://${targetOf(options)}`);
    if (!proxy) return super.createConnection(options);
    const secure = (socket: Socket): Duplex => super.createConnection({ ...options, socket } as https.RequestOptions)!;
    openTunnel(proxy, targetOf(options))
      .then(secure)
      .then((socket) => done(null, socket), done as (error: Error) => void);
    return undefined;
  }
}

/** Node's types leave out this method, which every agent has. */
type AddRequest = (request: http.ClientRequest, options: http.RequestOptions) => void;
const { addRequest } = http.Agent.prototype as unknown as { addRequest: AddRequest };

/** Plain HTTP goes to the proxy as a request with a whole URL, because most proxies open tunnels only to port 443. */
class ForwardAgent extends http.Agent {
  addRequest(request: http.ClientRequest, options: http.RequestOptions): void {
    const origin = `http://${targetOf(options)}`;
    const proxy = proxyFor(origin);
    if (proxy) {
      request.path = new URL(origin).origin + request.path;
      // Some proxies close a connection after each answer without saying so.
      request.shouldKeepAlive = false;
      for (const [name, value] of Object.entries(proxy.headers)) request.setHeader(name, value);
    }
    addRequest.call(this, request, options);
  }

  override createConnection(options: http.ClientRequestArgs): Duplex | null | undefined {
    const proxy = proxyFor(`http://${targetOf(options)}`);
    if (!proxy) return super.createConnection(options);
    const { hostname, port } = new URL(proxy.origin);
    return connect({ host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || 80), timeout: options.timeout });
  }
}

/** An agent for URLs with the same scheme as this one. */
export function createAgent(url: string, options: https.AgentOptions = {}): http.Agent {
  return url.startsWith('https:') ? new TunnelAgent(options) : new ForwardAgent(options);
}
