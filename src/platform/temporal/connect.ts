import {
  Client,
  Connection,
  defaultGrpcRetryOptions,
  makeGrpcRetryInterceptor,
  type ConnectionLike,
  type ConnectionOptions,
} from '@temporalio/client';
import type { DataConverter, PayloadCodec } from '@temporalio/common';
import { loadClientConnectConfig } from '@temporalio/envconfig';
import { TASK_QUEUE } from '../../contract/workflow/names.js';
import { packageFile } from '../config/package-files.js';
import { temporalProxy, withGrpcProxy, type ProxyConfig } from './proxy.js';

const RECENT_MS = 5000;

export interface TemporalTarget {
  namespace: string;
  connection: ReturnType<typeof loadClientConnectConfig>['connectionOptions'] & { proxy?: ProxyConfig };
}

export interface TemporalOptions {
  queueName?: string;
  payloadCodecs?: PayloadCodec[];
}

export function dataConverterWith(payloadCodecs: PayloadCodec[] | undefined): DataConverter {
  return { payloadConverterPath: packageFile('dist/src/contract/workflow/exact-payloads.js'), payloadCodecs };
}

/** A client that knows the installation's task queue, as it knows the namespace. */
export class Temporal extends Client {
  readonly queueName: string;
  private lastFailure = { details: '', at: 0 };

  constructor(
    connection: ConnectionLike,
    namespace: string,
    { queueName = TASK_QUEUE, payloadCodecs }: TemporalOptions = {},
  ) {
    super({ connection, namespace, dataConverter: dataConverterWith(payloadCodecs) });
    this.queueName = queueName;
  }

  /** The SDK retries a call until its deadline, and then no longer says what failed, such as a certificate. */
  get recentFailure(): string | undefined {
    return Date.now() - this.lastFailure.at < RECENT_MS ? this.lastFailure.details : undefined;
  }

  noteFailure(details: string): void {
    this.lastFailure = { details, at: Date.now() };
  }

  get payloadCodecs(): PayloadCodec[] {
    return this.options.loadedDataConverter.payloadCodecs;
  }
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
export function connectTemporal({ namespace, connection }: TemporalTarget, options?: TemporalOptions): Temporal {
  // gRPC would otherwise wait up to two minutes before it notices that the server is back.
  const channelArgs = { 'grpc.initial_reconnect_backoff_ms': 200, 'grpc.max_reconnect_backoff_ms': 1000 };
  const retries = defaultGrpcRetryOptions();
  const retryableDecider: typeof retries.retryableDecider = (attempt, status) => {
    const isRetried = retries.retryableDecider(attempt, status);
    if (isRetried) temporal.noteFailure(status.details);
    return isRetried;
  };
  const interceptors = [makeGrpcRetryInterceptor({ ...retries, retryableDecider })];
  const lazy = Connection.lazy(withGrpcProxy({ ...(connection as ConnectionOptions), channelArgs, interceptors }));
  const temporal = new Temporal(lazy, namespace, options);
  return temporal;
}
