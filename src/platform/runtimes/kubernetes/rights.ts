import type { ClusterClient } from './cluster-client.js';

interface Right {
  verb: string;
  group?: string;
  resource: string;
  subresource?: string;
  name?: string;
}

/** Every kind of request that the runtime makes. A test holds the chart's Role to this list. */
export function neededRights(ownerRole: string | undefined): Right[] {
  return [
    ...['create', 'get', 'list', 'watch', 'patch', 'delete'].map((verb) => ({ verb, resource: 'pods' })),
    { verb: 'get', resource: 'pods', subresource: 'log' },
    ...['create', 'delete'].map((verb) => ({ verb, resource: 'secrets' })),
    ...(ownerRole ? [{ verb: 'get', group: 'rbac.authorization.k8s.io', resource: 'roles', name: ownerRole }] : []),
  ];
}

/** The rights that this process lacks in a namespace, such as `get pods/log`. */
export async function findMissingRights(
  client: ClusterClient,
  namespace: string,
  ownerRole: string | undefined,
): Promise<string[]> {
  const missing = neededRights(ownerRole).map(async (right) => {
    if (await client.isAllowed({ ...right, namespace })) return [];
    return `${right.verb} ${[right.resource, right.subresource, right.name].filter(Boolean).join('/')}`;
  });
  return (await Promise.all(missing)).flat();
}
