import { startHttpFaultProxy } from './http-fault-proxy.js';
import type { S3 } from './s3.js';

/**
 * The same store behind a proxy that answers every nth request with 500. It can stand in for `s3` in `startProduction`.
 * `failures.hits` counts those answers.
 */
export async function startFlakyS3(s3: S3, { every = 20 } = {}) {
  const proxy = await startHttpFaultProxy(s3.endpoint);
  let count = 0;
  const failures = proxy.inject(
    () => ++count % every === 0,
    (call) => call.refuse(500),
  );
  const { accessKey, secretKey } = s3;
  const createBucket = () => s3.createBucket();
  return { endpoint: proxy.url, accessKey, secretKey, createBucket, failures, stop: proxy.stop };
}
