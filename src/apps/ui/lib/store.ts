import { useLayoutEffect, useState } from 'preact/hooks';

/** One value that components share. */
export class Store<T> {
  private readonly listeners = new Set<(value: T) => void>();

  constructor(public value: T) {}

  set(value: T): void {
    if (value === this.value) return;
    this.value = value;
    for (const listener of this.listeners) listener(value);
  }

  subscribe(listener: (value: T) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }
}

export function useStore<T>(store: Store<T>): T {
  const [, setSeen] = useState(store.value);
  useLayoutEffect(() => {
    setSeen(store.value);
    return store.subscribe(setSeen);
  }, [store]);
  return store.value;
}

/** A store that outlives the page and is shared by its tabs, where the browser allows storage. */
export function savedStore(name: string): Store<string | null> {
  const store = new Store<string | null>(null);
  try {
    store.set(localStorage.getItem(name));
    store.subscribe((value) => (value === null ? localStorage.removeItem(name) : localStorage.setItem(name, value)));
    addEventListener('storage', () => store.set(localStorage.getItem(name)));
  } catch {
    // Without storage, the value lasts as long as the page.
  }
  return store;
}

export const pageVisible = new Store(!document.hidden);
document.addEventListener('visibilitychange', () => pageVisible.set(!document.hidden));

/** The time, for whatever counts up while the page is open. */
export const clock = new Store(Date.now());
setInterval(() => pageVisible.value && clock.set(Date.now()), 1000);
