import * as http from 'node:http';
import * as https from 'node:https';
import { Client, S3Error } from 'minio';
import type { S3Settings } from '../config/settings.js';
import { describeError, errorCode } from '../contract/errors.js';
import { cloudIdentity } from './cloud-identity.js';
import { StoreUnavailable, type ObjectStore, type StoredObject } from './object-store.js';

const SILENCE_MS = 15_000;
const PASSING_CODES = /^(SlowDown|InternalError|ServiceUnavailable|RequestTimeout|ExpiredToken|OperationAborted)$/;

function connect(endpoint: string, { region, keys }: S3Settings): Client {
  const url = new URL(endpoint);
  const useSSL = url.protocol === 'https:';
  const protocol = useSSL ? https : http;
  // minio has no time-out, and prints its own retries to the console; passing faults are raised here instead.
  const request = (
    options: http.RequestOptions,
    onResponse: (response: http.IncomingMessage) => void,
  ): http.ClientRequest => {
    const call = protocol.request({ ...options, timeout: SILENCE_MS }, (response) => {
      const status = response.statusCode ?? 0;
      if (status < 500 && ![408, 429, 499].includes(status)) return onResponse(response);
      response.resume();
      call.emit('error', new Error(`HTTP ${status}`));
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
    transportAgent: new protocol.Agent({ keepAlive: true }),
  });
}

export class S3Store implements ObjectStore {
  private readonly client: Client;
  private readonly agentClient: Client;
  private readonly bucket: string;

  constructor(private readonly settings: S3Settings) {
    this.client = connect(settings.endpoint, settings);
    this.agentClient = connect(settings.agentEndpoint, settings);
    this.bucket = settings.bucket;
  }

  put(key: string, bytes: Buffer, contentType: string): Promise<void> {
    const write = (): Promise<unknown> =>
      this.client.putObject(this.bucket, key, bytes, bytes.length, { 'Content-Type': contentType });
    return this.guard(async () => {
      await write().catch(async (error: unknown) => {
        if (errorCode(error) !== 'NoSuchBucket') throw error;
        await this.ensureBucket();
        await write();
      });
    });
  }

  get(key: string): Promise<StoredObject | undefined> {
    return this.guard(async () => {
      try {
        const stream = (await this.client.getObject(this.bucket, key)) as http.IncomingMessage;
        return { size: Number(stream.headers['content-length']), stream };
      } catch (error) {
        if (errorCode(error) === 'NoSuchKey' || errorCode(error) === 'NotFound') return undefined;
        throw error;
      }
    });
  }

  removeAll(prefix: string): Promise<void> {
    return this.guard(async () => {
      for await (const { name } of this.client.listObjectsV2(this.bucket, prefix, true)) {
        if (name) await this.client.removeObject(this.bucket, String(name));
      }
    });
  }

  signedUrl(key: string, seconds: number): Promise<string> {
    return this.guard(() => this.agentClient.presignedGetObject(this.bucket, key, seconds));
  }

  check(): Promise<void> {
    return this.guard(() => this.ensureBucket());
  }

  private async ensureBucket(): Promise<void> {
    if (await this.client.bucketExists(this.bucket)) return;
    await this.client.makeBucket(this.bucket, this.settings.region).catch(async (error: unknown) => {
      // Another process may have made it first.
      if (!(await this.client.bucketExists(this.bucket))) throw error;
    });
  }

  private async guard<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (cause) {
      const store = `The object store (${this.settings.endpoint}, bucket ${this.bucket})`;
      if (cause instanceof S3Error && !PASSING_CODES.test(cause.code ?? '')) {
        throw new Error(`${store} refused: ${describeError(cause)}`, { cause });
      }
      throw new StoreUnavailable(`${store} is unavailable: ${describeError(cause)}`, { cause });
    }
  }
}
