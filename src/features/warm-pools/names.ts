// Frozen: workers, APIs and waiting pods of different releases must agree on these texts.

/** Notified when a pool may be short of a pod. A warm pod's own topic is its name. */
export const WARM_POOLS_TOPIC = 'warm pools';

/** Held while the pools are planned. */
export const WARM_POOLS_LOCK = 'warm pools';

/** What a warm pod's token signs. */
export function podTokenText(name: string): string {
  return `warm-pod/${name}`;
}

/** While this throttle is paused, the namespace has no pools. */
export function fullQuotaThrottle(namespace: string | undefined): string {
  return `full quota/${namespace}`;
}
