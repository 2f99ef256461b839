import { Client, Connection, type ConnectionOptions } from '@temporalio/client';
import { loadClientConnectConfig } from '@temporalio/envconfig';
import { temporalProxy, withGrpcProxy, type ProxyConfig } from './proxy.js';

export interface TemporalTarget {
  namespace: string;
  connection: ReturnType<typeof loadClientConnectConfig>['connectionOptions'] & { proxy?: ProxyConfig };
}

/** Temporal's standard variables and profile file. */
export function readTemporalTarget(): TemporalTarget {
  const { namespace, connectionOptions } = loadClientConnectConfig();
  const address = connectionOptions.address || 'localhost:7233';
  return {
    namespace: namespace || 'default',
    connection: { ...connectionOptions, address, proxy: temporalProxy(address) },
  };
}

/** Connects on first use, so that a process can start while Temporal is down. */
export function connectTemporal({ namespace, connection }: TemporalTarget): Client {
  // gRPC would otherwise wait up to two minutes before it notices that the server is back.
  const channelArgs = { 'grpc.initial_reconnect_backoff_ms': 200, 'grpc.max_reconnect_backoff_ms': 1000 };
  return new Client({
    namespace,
    connection: Connection.lazy(withGrpcProxy({ ...(connection as ConnectionOptions), channelArgs })),
  });
}
