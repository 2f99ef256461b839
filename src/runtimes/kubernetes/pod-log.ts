import type { LogPiece } from '../../contract/log-window.js';
import type { ClusterClient } from './cluster-client.js';
import { hasStatus } from './errors.js';
import { AGENT_CONTAINER } from './pod-spec.js';

async function* piecesOf(stream: AsyncIterable<Buffer>): AsyncGenerator<LogPiece> {
  let offset = 0;
  for await (const bytes of stream) {
    yield { offset, bytes };
    offset += bytes.length;
  }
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
