// The SDK's two clients take a proxy in different ways, and neither follows `proxyFor` by itself.
import type { ConnectionOptions } from '@temporalio/client';
import type { NativeConnectionOptions } from '@temporalio/worker';
import { proxyFor } from '../../lib/proxy.js';

export type ProxyConfig = NonNullable<NativeConnectionOptions['proxy']>;

const withPort = (address: string): string => (/:\d+$/.test(address) ? address : `${address}:7233`);

/** The worker's `proxy` option. gRPC always needs a tunnel, so either variable serves, with TLS or without. */
export function temporalProxy(address: string): ProxyConfig | undefined {
  const [secure, plain] = ['https', 'http'].map((scheme) => URL.parse(`${scheme}://${withPort(address)}`));
  const proxy = secure && plain && (proxyFor(secure) ?? proxyFor(plain));
  return proxy ? { type: 'http-connect', targetHost: proxy.address, basicAuth: proxy.credentials } : undefined;
}

/** The same for grpc-js, which is told to connect to the proxy and to ask it for the server. */
export function withGrpcProxy({ proxy, ...options }: ConnectionOptions & { proxy?: ProxyConfig }): ConnectionOptions {
  const channelArgs = { ...options.channelArgs, 'grpc.enable_http_proxy': 0 };
  if (!proxy) return { ...options, channelArgs };
  const server = withPort(options.address ?? '');
  const { basicAuth } = proxy;
  return {
    ...options,
    address: proxy.targetHost,
    channelArgs: {
      ...channelArgs,
      'grpc.default_authority': server,
      'grpc.http_connect_target': `dns:${server}`,
      ...(basicAuth && { 'grpc.http_connect_creds': `${basicAuth.username}:${basicAuth.password}` }),
    },
  };
}
