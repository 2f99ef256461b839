import { createInterface } from 'node:readline';
import type { V1Pod, V1Status } from '@kubernetes/client-node';
import { pause } from '../../system/timing.js';
import type { ClusterClient } from './cluster-client.js';
import { ClusterError } from './errors.js';

// The server ends each watch after this long. One that stays open beyond it has gone silent.
const WATCH_SECONDS = 60;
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

/** Follows one connection to its end, and returns the version to resume from. */
async function follow(watch: PodWatch, version: string, stop: AbortSignal): Promise<string> {
  const connection = new AbortController();
  const abort = (): void => connection.abort();
  const silence = setTimeout(abort, (WATCH_SECONDS + SILENCE_MARGIN_SECONDS) * 1000);
  stop.addEventListener('abort', abort);
  try {
    const query = {
      watch: 'true',
      labelSelector: watch.labelSelector,
      resourceVersion: version,
      allowWatchBookmarks: 'true',
      timeoutSeconds: String(WATCH_SECONDS),
    };
    const input = await watch.client.stream(`/api/v1/namespaces/${watch.namespace}/pods`, query, connection.signal);
    let latest = version;
    for await (const line of createInterface({ input })) {
      const event = JSON.parse(line) as WatchEvent;
      if (event.type === 'ERROR') throw new ClusterError(event.object.code ?? 500, event.object);
      latest = event.object.metadata?.resourceVersion ?? latest;
      if (event.type !== 'BOOKMARK') watch.onPod(event.object, event.type === 'DELETED');
    }
    return latest;
  } finally {
    clearTimeout(silence);
    stop.removeEventListener('abort', abort);
    abort();
  }
}

/** Lists, then watches, and starts over after any fault, until stopped. */
export async function watchPods(watch: PodWatch, stop: AbortSignal): Promise<void> {
  const { client, namespace, labelSelector } = watch;
  for (let failures = 0; !stop.aborted; failures++) {
    try {
      const { items, metadata } = await client.call((api) => api.listNamespacedPod({ namespace, labelSelector }));
      for (const pod of items) watch.onPod(pod, false);
      for (let version = metadata?.resourceVersion ?? ''; !stop.aborted; failures = 0) {
        version = await follow(watch, version, stop);
        await pause(100, stop);
      }
    } catch (error) {
      if (!stop.aborted) watch.onError(error);
    }
    await pause(Math.min(3000, 250 * 2 ** failures), stop);
  }
}
