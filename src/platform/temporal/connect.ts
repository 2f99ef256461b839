import { Client, Connection, type ConnectionOptions } from '@temporalio/client';
import { loadClientConnectConfig } from '@temporalio/envconfig';

export interface TemporalTarget {
  namespace: string;
  connection: ReturnType<typeof loadClientConnectConfig>['connectionOptions'];
}

/** Temporal's standard variables and profile file. */
export function readTemporalTarget(): TemporalTarget {
  const { namespace, connectionOptions } = loadClientConnectConfig();
  return {
    namespace: namespace || 'default',
    connection: { ...connectionOptions, address: connectionOptions.address || 'localhost:7233' },
  };
}

/** Connects on first use, so that a process can start while Temporal is down. */
export function connectTemporal({ namespace, connection }: TemporalTarget): Client {
  // gRPC would otherwise wait up to two minutes before it notices that the server is back.
  const channelArgs = { 'grpc.initial_reconnect_backoff_ms': 200, 'grpc.max_reconnect_backoff_ms': 1000 };
  return new Client({ namespace, connection: Connection.lazy({ ...(connection as ConnectionOptions), channelArgs }) });
}
