import * as http from 'node:http';
import * as https from 'node:https';
import { Client } from 'minio';
import { createAgent } from '../../lib/proxy-agents.js';
import type { S3Settings } from '../config/settings.js';
import { cloudIdentity } from './cloud-identity.js';

/** 501 means that the store lacks the operation. */
const isTransient = (status: number): boolean => (status >= 500 && status !== 501) || [408, 429, 499].includes(status);

/** A client that never retries, and fails a request on which nothing moves for `idleTimeoutMs`. */
export function connectS3(endpoint: string, { region, keys }: S3Settings, idleTimeoutMs: number): Client {
  const url = new URL(endpoint);
  const useSSL = url.protocol === 'https:';
  const protocol = useSSL ? https : http;
  // minio has no timeout, and prints its own retries to the console.
  // So transient statuses become errors before it sees them.
  const request = (
    options: http.RequestOptions,
    onResponse: (response: http.IncomingMessage) => void,
  ): http.ClientRequest => {
    const call = protocol.request({ ...options, timeout: idleTimeoutMs }, (response) => {
      const status = response.statusCode ?? 0;
      if (!isTransient(status)) return onResponse(response);
      call.emit('error', new Error(`HTTP ${status}`));
      // The body may still be going out, from a buffer that the caller is about to fill again.
      call.destroy();
    });
    return call.on('timeout', () => call.destroy(new Error('no answer')));
  };
  return new Client({
    endPoint: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port) || undefined,
    useSSL,
    // Without a region, signing a URL first asks the store for it.
    region,
    ...(keys ?? { credentialsProvider: cloudIdentity(region) }),
    transport: { request: request as typeof http.request },
    transportAgent: createAgent(url.href, { keepAlive: true }),
  });
}
