import { useLayoutEffect, useState } from 'preact/hooks';
import { apiKey, get, sleep } from './api.js';
import { subscribe } from './live.js';

const MAX_CACHED = 30;
const MIN_RELOAD_PAUSE_MS = 200;

export interface Resource<T> {
  data?: T;
  error?: Error;
  /** The data still belongs to the previous path. */
  stale?: boolean;
}

/** Recent answers, so that going back shows a page at once. */
const recent = new Map<string, unknown>();
apiKey.subscribe(() => recent.clear());

function cache(path: string, data: unknown): void {
  recent.delete(path);
  recent.set(path, data);
  if (recent.size > MAX_CACHED) recent.delete(recent.keys().next().value ?? '');
}

/** Runs `load` now and whenever a topic fires, one at a time. A slow load is followed by a longer pause. */
export function reloadOn(topics: string[], load: () => Promise<void>, signal: AbortSignal): void {
  let due = false;
  let running = false;
  const run = async (): Promise<void> => {
    running = true;
    while (due && !signal.aborted) {
      due = false;
      const start = performance.now();
      await load();
      await sleep(Math.min(10_000, Math.max(MIN_RELOAD_PAUSE_MS, 4 * (performance.now() - start))));
    }
    running = false;
  };
  const schedule = (): void => {
    due = true;
    if (!running) void run();
  };
  subscribe([...topics, 'sync'], schedule, signal);
  schedule();
}

/** What a path of the API answers, kept up to date. */
export function useResource<T>(path: string | undefined, topics: string[] = []): Resource<T> {
  const [state, setState] = useState<Resource<T> & { path?: string }>({});
  useLayoutEffect(() => {
    if (!path) return undefined;
    const stop = new AbortController();
    const load = async (): Promise<void> => {
      try {
        const data = await get<T>(path, stop.signal);
        cache(path, data);
        if (!stop.signal.aborted) setState({ path, data });
      } catch (error) {
        if (stop.signal.aborted) return;
        // Cached data stays on the page through an outage, but not after a 4xx.
        const { status = 0 } = error as { status?: number };
        if (status >= 400 && status < 500) recent.delete(path);
        setState({ path, data: recent.get(path) as T | undefined, error: error as Error });
      }
    };
    reloadOn(topics, load, stop.signal);
    return () => stop.abort();
  }, [path]);
  if (!path) return {};
  if (state.path === path) return state;
  return recent.has(path) ? { data: recent.get(path) as T } : { data: state.data, stale: true };
}
