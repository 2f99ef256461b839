import * as http from 'node:http';
import * as https from 'node:https';
import { Client, S3Error } from 'minio';
import { describeError, errorCode } from '../../lib/errors.js';
import type { S3Settings } from '../config/settings.js';
import { cloudIdentity } from './cloud-identity.js';
import { StoreUnavailable, type ObjectStore, type StoredObject } from './object-store.js';

const IDLE_TIMEOUT_MS = 15_000;
/** S3 takes 10,000 parts, so this allows for 80 GiB. */
const PART_BYTES = 8 * 1024 * 1024;
const TRANSIENT_CODES = /^(SlowDown|InternalError|ServiceUnavailable|RequestTimeout|ExpiredToken|OperationAborted)$/;

/** Yields full parts, then a shorter one, which may be empty. All share one buffer, so each overwrites the last. */
async function* inParts(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const part = Buffer.allocUnsafe(PART_BYTES);
  let filled = 0;
  for await (const bytes of source) {
    for (let from = 0; from < bytes.length;) {
      const copied = bytes.copy(part, filled, from);
      from += copied;
      filled = (filled + copied) % PART_BYTES;
      if (filled === 0) yield part;
    }
  }
  yield part.subarray(0, filled);
}

function connect(endpoint: string, { region, keys }: S3Settings): Client {
  const url = new URL(endpoint);
  const useSSL = url.protocol === 'https:';
  const protocol = useSSL ? https : http;
  // minio has no timeout, and prints its own retries to the console.
  // So transient statuses become errors before it sees them.
  const request = (
    options: http.RequestOptions,
    onResponse: (response: http.IncomingMessage) => void,
  ): http.ClientRequest => {
    const call = protocol.request({ ...options, timeout: IDLE_TIMEOUT_MS }, (response) => {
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
  /** Signs URLs for the endpoint that agents reach, which may differ from Longhaul's own. */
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
    return this.translateErrors(async () => {
      await write().catch(async (error: unknown) => {
        if (errorCode(error) !== 'NoSuchBucket') throw error;
        await this.ensureBucket();
        await write();
      });
    });
  }

  /** Uploads the parts itself, because minio's multipart upload does not notice when its source fails. */
  async putStream(key: string, source: AsyncIterable<Buffer>): Promise<void> {
    const { client, bucket } = this;
    const type = 'application/octet-stream';
    const parts: { part: number; etag: string }[] = [];
    let uploadId: string | undefined;
    try {
      for await (const bytes of inParts(source)) {
        if (!uploadId && bytes.length < PART_BYTES) return await this.put(key, bytes, type);
        if (bytes.length === 0) break;
        await this.translateErrors(async () => {
          if (!uploadId) await this.ensureBucket();
          uploadId ??= await client.initiateNewMultipartUpload(bucket, key, { 'Content-Type': type });
          const part = parts.length + 1;
          const query = `partNumber=${part}&uploadId=${encodeURIComponent(uploadId)}`;
          const { headers } = await client.makeRequestAsyncOmit(
            { method: 'PUT', bucketName: bucket, objectName: key, query },
            bytes,
          );
          parts.push({ part, etag: headers.etag?.replaceAll('"', '') ?? '' });
        });
      }
      await this.translateErrors(() => client.completeMultipartUpload(bucket, key, uploadId ?? '', parts));
    } catch (error) {
      if (uploadId) await client.abortMultipartUpload(bucket, key, uploadId).catch(() => undefined);
      throw error;
    }
  }

  get(key: string): Promise<StoredObject | undefined> {
    return this.translateErrors(async () => {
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
    return this.translateErrors(async () => {
      for await (const { name } of this.client.listObjectsV2(this.bucket, prefix, true)) {
        if (name) await this.client.removeObject(this.bucket, String(name));
      }
    });
  }

  signedUrl(key: string, seconds: number): Promise<string> {
    return this.translateErrors(() => this.agentClient.presignedGetObject(this.bucket, key, seconds));
  }

  check(): Promise<void> {
    return this.translateErrors(() => this.ensureBucket());
  }

  private async ensureBucket(): Promise<void> {
    if (await this.client.bucketExists(this.bucket)) return;
    await this.client.makeBucket(this.bucket, this.settings.region).catch(async (error: unknown) => {
      // Another process may have made it first.
      if (!(await this.client.bucketExists(this.bucket))) throw error;
    });
  }

  private async translateErrors<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (cause) {
      const store = `The object store (${this.settings.endpoint}, bucket ${this.bucket})`;
      if (cause instanceof S3Error && !TRANSIENT_CODES.test(cause.code ?? '')) {
        throw new Error(`${store} refused: ${describeError(cause)}`, { cause });
      }
      throw new StoreUnavailable(`${store} is unavailable: ${describeError(cause)}`, { cause });
    }
  }
}
