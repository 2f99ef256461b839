import { endOf, type LogPiece } from '../../../lib/log-window.js';
import type { ClusterClient } from './cluster-client.js';
import { hasStatus } from './errors.js';
import { AGENT_CONTAINER } from './pod-spec.js';

/** When a container is removed under it, a kubelet writes its own error into the log's stream, with no newline. */
const KUBELET_ERROR = new RegExp(
  [
    'rpc error: code = NotFound desc = [^\\n]*[0-9a-f]{64}[^\\n]*$',
    'unable to retrieve container logs for [\\w-]+://[0-9a-f]{64}$',
    'failed to (try resolving symlinks in path|open log file|watch directory) "/var/log/pods/[^\\n]*$',
  ].join('|'),
);
const LONGEST_KUBELET_ERROR = 1024;

/** The agent's own output. What looks like the kubelet's error is dropped only if nothing follows it. */
export async function* piecesOf(stream: AsyncIterable<Buffer>): AsyncGenerator<LogPiece> {
  let offset = 0;
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of stream) {
    const all = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    const suspect = KUBELET_ERROR.exec(all.subarray(-LONGEST_KUBELET_ERROR).toString('latin1'))?.[0] ?? '';
    const bytes = all.subarray(0, all.length - suspect.length);
    held = all.subarray(bytes.length);
    if (bytes.length > 0) yield { offset, bytes };
    offset += bytes.length;
  }
}

/** The end of a stream, of at least this length if it has that much. One that breaks off gives what it had. */
export async function lastBytesOf(pieces: AsyncIterable<LogPiece>, length: number): Promise<Buffer> {
  const kept: LogPiece[] = [];
  try {
    for await (const piece of pieces) {
      kept.push(piece);
      while (kept[1] && endOf(piece) - kept[1].offset >= length) kept.shift();
    }
  } catch {
    // What is looked for may have come before the break.
  }
  return Buffer.concat(kept.map(({ bytes }) => bytes));
}

/** Follows the agent's container to its end. An open stream outlasts the pod's deletion. */
export async function openPodLog(
  client: ClusterClient,
  { name, namespace }: { name: string; namespace: string },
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
