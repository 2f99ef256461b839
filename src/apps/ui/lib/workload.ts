import { useEffect } from 'preact/hooks';
import type { Workload } from '../../../contract/api/dashboard.js';
import { useResource, type Resource } from './resource.js';
import { Store } from './store.js';

export const workload = new Store<Workload | undefined>(undefined);

/** Keeps `workload` current for all pages, and for the title of a tab that is hidden. */
export function useWorkloadFeed(): Resource<Workload> {
  const { data, error } = useResource<Workload>('/workload', ['tasks', 'hidden']);
  useEffect(() => workload.set(data), [data]);
  return { data, error };
}
