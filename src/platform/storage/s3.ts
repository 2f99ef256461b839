import type { IncomingMessage } from 'node:http';
import { S3Error, type Client } from 'minio';
import pRetry from 'p-retry';
import { describeError, errorCode } from '../../lib/errors.js';
import type { S3Settings } from '../config/settings.js';
import { StoreUnavailable, type ObjectStore, type StoredObject } from './object-store.js';
import { connectS3 } from './s3-client.js';
import { S3Download } from './s3-download.js';

const IDLE_TIMEOUT_MS = 15_000;
/** Six tries within 2.5 s. A longer outage is the caller's to wait out. */
const RETRIES = { retries: 5, minTimeout: 40, randomize: true };
/** S3 takes 10,000 parts, so this allows for 80 GiB. */
const PART_BYTES = 8 * 1024 * 1024;
const TRANSIENT_CODES = /^(SlowDown|InternalError|ServiceUnavailable|RequestTimeout|ExpiredToken|OperationAborted)$/;

/** Yields full parts, then a shorter one, which may be empty. All share one buffer, so each overwrites the last. */
async function* inParts(source: AsyncIterable<Buffer> | Buffer[]): AsyncGenerator<Buffer> {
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

export class S3Store implements ObjectStore {
  private readonly client: Client;
  /** Signs URLs for the endpoint that agents reach, which may differ from Longhaul's own. */
  private readonly agentClient: Client;
  private readonly bucket: string;

  constructor(
    private readonly settings: S3Settings,
    private readonly idleTimeoutMs = IDLE_TIMEOUT_MS,
  ) {
    this.client = connectS3(settings.endpoint, settings, idleTimeoutMs);
    this.agentClient = connectS3(settings.agentEndpoint, settings, idleTimeoutMs);
    this.bucket = settings.bucket;
  }

  async put(key: string, bytes: Buffer, contentType: string): Promise<void> {
    if (bytes.length >= PART_BYTES) return this.putParts(key, [bytes], contentType);
    await this.inBucket(() =>
      this.client.putObject(this.bucket, key, bytes, bytes.length, { 'Content-Type': contentType }),
    );
  }

  putStream(key: string, source: AsyncIterable<Buffer>): Promise<void> {
    return this.putParts(key, source, 'application/octet-stream');
  }

  async get(key: string): Promise<StoredObject | undefined> {
    const { client, bucket, idleTimeoutMs } = this;
    const request = { method: 'GET', bucketName: bucket, objectName: key };
    const response = await this.retry(() =>
      client.makeRequestAsync(request).catch((error: unknown) => {
        if (errorCode(error) !== 'NoSuchKey' && errorCode(error) !== 'NotFound') throw error;
      }),
    );
    if (!response) return undefined;
    const { etag } = response.headers;
    const openFrom = (offset: number): Promise<IncomingMessage> => {
      const headers = { range: `bytes=${offset}-`, ...(etag && { 'if-match': etag }) };
      return client.makeRequestAsync({ ...request, headers }, '', offset === 0 ? [200, 206] : [206]);
    };
    const stream = new S3Download(response, { openFrom, retry: (work) => this.retry(work), idleTimeoutMs });
    return { size: stream.size, stream };
  }

  async *list(prefix: string): AsyncGenerator<string> {
    const { client, bucket } = this;
    let token = '';
    do {
      const page = await this.retry(() => client.listObjectsV2Query(bucket, prefix, token, '', 1000, ''));
      for (const { name } of page.objects) if (name) yield String(name);
      token = page.isTruncated ? page.nextContinuationToken : '';
    } while (token);
  }

  async removeAll(prefix: string): Promise<void> {
    for await (const key of this.list(prefix)) await this.retry(() => this.client.removeObject(this.bucket, key));
  }

  signedUrl(key: string, seconds: number): Promise<string> {
    return this.retry(() => this.agentClient.presignedGetObject(this.bucket, key, seconds));
  }

  /** Lists objects, because a role with every right on them, such as GCS's Object Admin, may not HEAD the bucket. */
  async check(): Promise<void> {
    await this.inBucket(() => this.client.listObjectsV2Query(this.bucket, 'health-check/', '', '', 1, ''));
  }

  /** Uploads the parts itself, because minio's multipart upload neither notices a failed source nor retries a part. */
  private async putParts(key: string, source: AsyncIterable<Buffer> | Buffer[], type: string): Promise<void> {
    const { client, bucket } = this;
    const parts: { part: number; etag: string }[] = [];
    let size = 0;
    let uploadId = '';
    try {
      for await (const bytes of inParts(source)) {
        if (!uploadId && bytes.length < PART_BYTES) return await this.put(key, bytes, type);
        if (bytes.length === 0) break;
        uploadId ||= await this.inBucket(() =>
          client.initiateNewMultipartUpload(bucket, key, { 'Content-Type': type }),
        );
        const part = parts.length + 1;
        const query = `partNumber=${part}&uploadId=${encodeURIComponent(uploadId)}`;
        const { headers } = await this.retry(() =>
          client.makeRequestAsyncOmit({ method: 'PUT', bucketName: bucket, objectName: key, query }, bytes),
        );
        parts.push({ part, etag: headers.etag?.replaceAll('"', '') ?? '' });
        size += bytes.length;
      }
      await this.retry(() =>
        client.completeMultipartUpload(bucket, key, uploadId, parts).catch(async (error: unknown) => {
          // An earlier try may have completed the upload, and lost only its answer.
          if (errorCode(error) !== 'NoSuchUpload' || (await client.statObject(bucket, key)).size !== size) throw error;
        }),
      );
    } catch (error) {
      if (uploadId) await this.retry(() => client.abortMultipartUpload(bucket, key, uploadId)).catch(() => undefined);
      throw error;
    }
  }

  /** Retries `work`, and creates the bucket if the store says that it is missing. */
  private inBucket<T>(work: () => Promise<T>): Promise<T> {
    return this.retry(() =>
      work().catch(async (error: unknown) => {
        if (errorCode(error) !== 'NoSuchBucket') throw error;
        const failure = await this.client
          .makeBucket(this.bucket, this.settings.region)
          .catch((cause: unknown) => cause);
        // Another process may have made the bucket first, so a failure counts only if the bucket is still missing.
        return work().catch((again: unknown) => {
          if (errorCode(again) !== 'NoSuchBucket' || !failure) throw again;
          if (!(failure instanceof S3Error)) throw failure;
          failure.message = `the bucket is missing, and Longhaul could not create it (${failure.message}); create it`;
          throw failure;
        });
      }),
    );
  }

  /** Repeats `work` after a transient status or a broken connection. A store that stalls gets two tries. */
  private retry<T>(work: () => Promise<T>): Promise<T> {
    const attempt = (): Promise<T> =>
      work().catch((cause: unknown) => {
        const store = `The object store (${this.settings.endpoint}, bucket ${this.bucket})`;
        if (cause instanceof S3Error && !TRANSIENT_CODES.test(cause.code ?? '')) {
          throw new Error(`${store} refused: ${describeError(cause)}`, { cause });
        }
        throw new StoreUnavailable(`${store} is unavailable: ${describeError(cause)}`, { cause });
      });
    return pRetry(attempt, {
      ...RETRIES,
      maxRetryTime: this.idleTimeoutMs * 1.5,
      shouldRetry: ({ error }) => error instanceof StoreUnavailable,
    });
  }
}
