// Dispatchers for `fetch` and undici that follow `proxyFor`.
import { Agent, buildConnector, Pool, ProxyAgent, type Dispatcher } from 'undici';
import { openTunnel } from './proxy-agents.js';
import { hostAndPort, proxyFor, type Proxy } from './proxy.js';

/** Reaches one origin through the proxy. With `address`, a tunnel goes there, and TLS still checks the origin's name. */
export function dispatcherThrough(proxy: Proxy, url: URL, address?: string): Dispatcher {
  if (url.protocol === 'http:')
    return new ProxyAgent({ uri: proxy.origin, headers: proxy.headers, proxyTunnel: false, pipelining: 0 });
  const target = hostAndPort(address ?? url.hostname, url.port || 443);
  const secure = buildConnector({});
  const connect: buildConnector.connector = (options, done) =>
    void openTunnel(proxy, target).then(
      (httpSocket) => secure({ ...options, httpSocket }, done),
      (error: Error) => done(error, null),
    );
  return new Pool(url.origin, { connect });
}

/** Decides anew for each origin, so a redirect follows the rule too. */
export const proxyDispatcher: Dispatcher = new Agent({
  factory(origin, options): Dispatcher {
    const proxy = proxyFor(origin);
    return proxy ? dispatcherThrough(proxy, new URL(origin)) : new Pool(origin, options);
  },
});
