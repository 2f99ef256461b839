import type { ProgressBar } from './progress-bar.js';

/** The server did not deliver, as opposed to delivering something wrong. */
export class UnreachableError extends Error {}

/** Fetches a file. The limit is on silence, not on the whole, so that a slow link still gets there. */
export async function download(url: string, silenceMs: number, bar?: ProgressBar): Promise<Buffer> {
  const abort = new AbortController();
  const silence = setTimeout(() => abort.abort(new Error(`no data for ${silenceMs / 1000} s`)), silenceMs);
  try {
    const response = await fetch(url, { signal: abort.signal });
    if (!response.ok || !response.body) throw new Error(`HTTP ${response.status}`);
    const total = Number(response.headers.get('content-length'));
    const chunks: Uint8Array[] = [];
    let received = 0;
    silence.refresh();
    for await (const chunk of response.body as AsyncIterable<Uint8Array>) {
      silence.refresh();
      chunks.push(chunk);
      received += chunk.length;
      bar?.update(received, total);
    }
    return Buffer.concat(chunks);
  } catch (cause) {
    // Frees the connection of a response that was not read.
    abort.abort();
    throw new UnreachableError(`${url}: ${reason(cause as NodeJS.ErrnoException)}`, { cause });
  } finally {
    clearTimeout(silence);
    bar?.end();
  }
}

/** fetch itself says only "fetch failed", and keeps the useful part in `cause`. */
function reason(error: NodeJS.ErrnoException): string {
  if (error.cause instanceof Error) return reason(error.cause);
  return error.message.split('\n')[0] || error.code || error.name;
}
