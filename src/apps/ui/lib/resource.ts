import { useLayoutEffect, useState } from 'preact/hooks';
import { apiKey, get, sleep } from './api.js';
import { listen } from './live.js';

const REMEMBERED = 30;
const LEAST_REST_MS = 200;

export interface Resource<T> {
  data?: T;
  error?: Error;
  /** The data is still that of the path before. */
  stale?: boolean;
}

/** Recent answers, so that going back shows a page at once. */
const recent = new Map<string, unknown>();
apiKey.subscribe(() => recent.clear());

function remember(path: string, data: unknown): void {
  recent.delete(path);
  recent.set(path, data);
  if (recent.size > REMEMBERED) recent.delete(recent.keys().next().value ?? '');
}

/** Runs `load` now and after each of the topics, one at a time. The slower the answer, the longer the rest after it. */
export function keepLoading(topics: string[], load: () => Promise<void>, signal: AbortSignal): void {
  let due = false;
  let running = false;
  const run = async (): Promise<void> => {
    running = true;
    while (due && !signal.aborted) {
      due = false;
      const start = performance.now();
      await load();
      await sleep(Math.min(10_000, Math.max(LEAST_REST_MS, 4 * (performance.now() - start))));
    }
    running = false;
  };
  const ask = (): void => {
    due = true;
    if (!running) void run();
  };
  listen([...topics, 'sync'], ask, signal);
  ask();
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
        remember(path, data);
        if (!stop.signal.aborted) setState({ path, data });
      } catch (error) {
        if (stop.signal.aborted) return;
        // An outage leaves what was known on the page; a refusal does not.
        const { status = 0 } = error as { status?: number };
        if (status >= 400 && status < 500) recent.delete(path);
        setState({ path, data: recent.get(path) as T | undefined, error: error as Error });
      }
    };
    keepLoading(topics, load, stop.signal);
    return () => stop.abort();
  }, [path]);
  if (!path) return {};
  if (state.path === path) return state;
  return recent.has(path) ? { data: recent.get(path) as T } : { data: state.data, stale: true };
}
