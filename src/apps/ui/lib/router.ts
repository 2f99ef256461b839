import { withQuery } from './api.js';
import { Store, useStore } from './store.js';
import { readSaved, save } from './tab-storage.js';

const currentPath = (): string => location.pathname + location.search;
const address = new Store(currentPath());

const rememberQuery = (): void => save(`query:${location.pathname}`, location.search || undefined);
rememberQuery();
address.subscribe(rememberQuery);

/** A list's address with the filters and the page that it last had. */
export function lastVisit(path: string): string {
  return path + (readSaved<string>(`query:${path}`) ?? '');
}

export function navigate(to: string, { replace = false } = {}): void {
  if (replace || to === currentPath()) history.replaceState(null, '', to);
  else history.pushState(null, '', to);
  address.set(currentPath());
}

export function useAddress(): URL {
  return new URL(useStore(address), location.origin);
}

export type Query = Record<string, string | undefined>;

/** The URL's query, and a way to change part of it. A change goes back to the first page of a list. */
export function useQuery(): [Query, (changes: Query) => void] {
  const change = (changes: Query): void => navigate(linkWith({ cursor: undefined, ...changes }), { replace: true });
  return [Object.fromEntries(useAddress().searchParams), change];
}

/** This page, with a changed query. */
export function linkWith(changes: Query): string {
  return withQuery(location.pathname, { ...Object.fromEntries(new URLSearchParams(location.search)), ...changes });
}

/** Makes plain links within the dashboard change the page without a reload. */
export function handleLinks(): void {
  addEventListener('popstate', () => address.set(currentPath()));
  addEventListener('click', (event) => {
    const link = (event.target as Element).closest('a');
    const isPlain = !(event.defaultPrevented || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey);
    if (!isPlain || !link || link.target || !link.getAttribute('href')?.startsWith('/ui')) return;
    event.preventDefault();
    navigate(link.pathname + link.search);
  });
}
