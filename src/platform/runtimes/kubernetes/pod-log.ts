import { endOf, type LogPiece } from '../../../lib/log-window.js';
import type { PodAddress } from '../runtime.js';
import type { ClusterClient } from './cluster-client.js';
import { hasStatus } from './errors.js';
import { AGENT_CONTAINER } from './pod-spec.js';

/**
 * If a container is removed while its log is read, the kubelet writes its own error into the stream, with no newline.
 * The status is 200 by then, so only the text tells the error from the agent's output.
 */
const KUBELET_ERROR = new RegExp(
  [
    'rpc error: code = NotFound desc = [^\\n]*[0-9a-f]{64}[^\\n]*$',
    'unable to retrieve container logs for [\\w-]+://[0-9a-f]{64}$',
    'failed to (try resolving symlinks in path|open log file|watch directory) "/var/log/pods/[^\\n]*$',
  ].join('|'),
);
const MAX_KUBELET_ERROR_BYTES = 1024;

/** The agent's own output. What looks like the kubelet's error is dropped only if nothing follows it. */
export async function* piecesOf(stream: AsyncIterable<Buffer>): AsyncGenerator<LogPiece> {
  let offset = 0;
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of stream) {
    const all = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    const suspect = KUBELET_ERROR.exec(all.subarray(-MAX_KUBELET_ERROR_BYTES).toString('latin1'))?.[0] ?? '';
    const bytes = all.subarray(0, all.length - suspect.length);
    held = all.subarray(bytes.length);
    if (bytes.length > 0) yield { offset, bytes };
    offset += bytes.length;
  }
}

/** At least the last `length` bytes of a stream, if it has that many. A stream that breaks gives what it had so far. */
export async function lastBytesOf(pieces: AsyncIterable<LogPiece>, length: number): Promise<Buffer> {
  const recent: LogPiece[] = [];
  try {
    for await (const piece of pieces) {
      recent.push(piece);
      while (recent[1] && endOf(piece) - recent[1].offset >= length) recent.shift();
    }
  } catch {
    // The bytes that the caller needs may have come before the break.
  }
  return Buffer.concat(recent.map(({ bytes }) => bytes));
}

/** Follows the agent's container to its end. An open stream outlasts the pod's deletion. */
export async function openPodLog(
  client: ClusterClient,
  { name, namespace }: PodAddress,
  range: { tailLines?: string },
  signal: AbortSignal,
): Promise<AsyncIterable<LogPiece> | undefined> {
  const query = { container: AGENT_CONTAINER, follow: 'true', ...range };
  try {
    return piecesOf(await client.stream(`/api/v1/namespaces/${namespace}/pods/${name}/log`, query, signal));
  } catch (error) {
    // No pod, a pod on no node, or a container that has not started.
    if (hasStatus(error, 404, 204, 400)) return undefined;
    throw error;
  }
}
