/** Announced when a pool may lack a pod. A warm pod's own topic is its name. */
export const WARM_POOLS_TOPIC = 'warm pools';

/** What a warm pod's token signs. */
export function podTokenText(name: string): string {
  return `warm-pod/${name}`;
}

/** The row of `paces` that says until when a namespace has no pools. */
export function fullQuotaName(namespace: string | undefined): string {
  return `full quota/${namespace}`;
}
