import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { basename } from 'node:path';
import { text } from 'node:stream/consumers';
import { codeOfAnswer, parseErrorBody, PROXY_BODY_LIMIT } from '../contract/api/errors.js';
import { LonghaulError } from './error.js';
import { callOperation } from './operations.js';
import type { Transport } from './transport.js';

export interface UploadOptions {
  /** Default: the file's own. */
  name?: string;
  mimeType?: string;
  onProgress?: (sentBytes: number, totalBytes: number) => void;
}

// This uses node:http, because `fetch` keeps a copy of a streamed body in memory.
async function put(
  url: string,
  path: string,
  size: number,
  onProgress: UploadOptions['onProgress'],
): Promise<IncomingMessage> {
  const request = await (await import('../lib/http-request.js')).loadRequest(url);
  return new Promise((resolve, reject) => {
    const headers = { 'content-length': size, 'content-type': 'application/octet-stream' };
    const call = request({ method: 'PUT', headers }).on('response', resolve).on('error', reject);
    if (size === 0) return void call.end();
    const source = createReadStream(path, { end: size - 1, highWaterMark: 1024 * 1024 });
    source.on('error', (error) => call.destroy(error)).on('data', () => onProgress?.(source.bytesRead, size));
    source.on('end', () => source.bytesRead < size && call.destroy(new Error('the file changed while it was sent')));
    source.pipe(call.on('close', () => source.destroy()));
  });
}

/** Prepares, sends and completes an upload, and returns the file's id. */
export async function uploadFile(transport: Transport, path: string, options: UploadOptions): Promise<string> {
  const { size } = await stat(path);
  const { upload_id, upload_url } = await callOperation(transport, 'prepareUpload', {
    body: { file_name: options.name ?? basename(path), mime_type: options.mimeType, size_bytes: size },
  });
  // Keep the address that has just worked, because the API may be wrong about its own public address.
  const url = transport.url + upload_url.slice(upload_url.indexOf('/api/v1/uploads/'));
  const response = await put(url, path, size, options.onProgress).catch((error: unknown) =>
    transport.lost(error, undefined),
  );
  const answer = await text(response);
  const status = response.statusCode ?? 0;
  if (status !== 200) {
    const body = parseErrorBody(answer);
    const cause = status === 413 && !body?.error ? PROXY_BODY_LIMIT : answer.slice(0, 300);
    const message = `The upload of ${path} failed: HTTP ${status} ${cause}`;
    throw new LonghaulError(message, status, [], undefined, codeOfAnswer(status, body));
  }
  return (await callOperation(transport, 'completeUpload', { body: { upload_id } })).file_id;
}
