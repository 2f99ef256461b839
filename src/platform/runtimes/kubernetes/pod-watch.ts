import { createInterface } from 'node:readline';
import type { V1Pod, V1Status } from '@kubernetes/client-node';
import { sleep } from '../../../lib/timing.js';
import type { ClusterClient } from './cluster-client.js';
import { ClusterError, isUnusableVersion } from './errors.js';
import { listPods, trimPod } from './pod-list.js';

// The server ends each watch after this long. One that stays open beyond it has gone silent.
const WATCH_SECONDS = 30;
const SILENCE_MARGIN_SECONDS = 10;

interface PodWatch {
  client: ClusterClient;
  namespace: string;
  labelSelector: string;
  onPod: (pod: V1Pod, deleted: boolean) => void;
  onError: (error: unknown) => void;
}

type WatchEvent =
  { type: 'ERROR'; object: V1Status } | { type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; object: V1Pod };

/** How far a watch has got. It outlasts connections. */
interface Position {
  /** Undefined when the pods must be listed first. */
  version: string | undefined;
  pods: Map<string | undefined, V1Pod>;
}

/** A pod that was deleted while the watch was down is reported in its last known state. */
async function relist(watch: PodWatch, position: Position): Promise<string> {
  const { pods, version } = await listPods(watch.client, watch);
  const before = position.pods;
  position.pods = new Map(pods.map((pod) => [pod.metadata?.name, pod]));
  for (const [name, pod] of before) if (!position.pods.has(name)) watch.onPod(pod, true);
  for (const pod of pods) watch.onPod(pod, false);
  return version;
}

function applyEvent(watch: PodWatch, position: Position, { type, object }: WatchEvent): void {
  if (type === 'ERROR') {
    position.version = undefined;
    throw new ClusterError(object.code ?? 500, object);
  }
  position.version = object.metadata?.resourceVersion ?? position.version;
  if (type === 'BOOKMARK') return;
  const pod = trimPod(object);
  if (type === 'DELETED') position.pods.delete(pod.metadata?.name);
  else position.pods.set(pod.metadata?.name, pod);
  watch.onPod(pod, type === 'DELETED');
}

/** Follows one connection to its end. */
async function follow(watch: PodWatch, position: Position, stop: AbortSignal): Promise<void> {
  const connection = new AbortController();
  const abort = (): void => connection.abort();
  const silence = setTimeout(abort, (WATCH_SECONDS + SILENCE_MARGIN_SECONDS) * 1000);
  stop.addEventListener('abort', abort);
  try {
    position.version ??= await relist(watch, position);
    const query = {
      watch: 'true',
      labelSelector: watch.labelSelector,
      resourceVersion: position.version,
      allowWatchBookmarks: 'true',
      timeoutSeconds: String(WATCH_SECONDS),
    };
    const input = await watch.client.stream(`/api/v1/namespaces/${watch.namespace}/pods`, query, connection.signal);
    for await (const line of createInterface({ input })) applyEvent(watch, position, JSON.parse(line) as WatchEvent);
  } finally {
    clearTimeout(silence);
    stop.removeEventListener('abort', abort);
    abort();
  }
}

/**
 * Lists, then watches until stopped. After an error it resumes rather than lists again, because only the missed events
 * say why a pod is gone.
 */
export async function watchPods(watch: PodWatch, stop: AbortSignal): Promise<void> {
  const position: Position = { version: undefined, pods: new Map() };
  for (let failures = 0; !stop.aborted; await sleep(Math.min(3000, 100 * 2 ** failures), stop)) {
    const startVersion = position.version;
    try {
      await follow(watch, position, stop);
      failures = 0;
    } catch (error) {
      if (isUnusableVersion(error)) position.version = undefined;
      const madeProgress = startVersion && position.version && position.version !== startVersion;
      failures = madeProgress ? 0 : failures + 1;
      if (!stop.aborted) watch.onError(error);
    }
  }
}
