// Values that outlast a reload of this tab, where the browser allows storage. Signing out removes them.

const PREFIX = 'longhaul:';

export function readSaved<T>(name: string): T | undefined {
  try {
    return (JSON.parse(sessionStorage.getItem(PREFIX + name) ?? 'null') as T | null) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Undefined removes the value. */
export function save(name: string, value: unknown): void {
  try {
    // The old value goes first, so that it does not come back if the new one is too large.
    sessionStorage.removeItem(PREFIX + name);
    if (value !== undefined) sessionStorage.setItem(PREFIX + name, JSON.stringify(value));
  } catch {
    // Without storage, or with a full one, the caller's own copy lasts as long as the page.
  }
}

export function removeAllSaved(): void {
  try {
    for (const name of Object.keys(sessionStorage)) if (name.startsWith(PREFIX)) sessionStorage.removeItem(name);
  } catch {
    // Without storage, nothing was saved.
  }
}
