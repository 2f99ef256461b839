// Keys are made in the cluster, not by a template, so that every render is the same and none holds a secret.
import { randomBytes } from 'node:crypto';

const { namespace, labels, secrets } = JSON.parse(process.env.PLAN);

/** `kubectl apply` creates a Deployment together with this Job. Its first pods cannot start until the keys exist. */
function mayHaveRun({ kind, metadata, status }) {
  if (kind !== 'Deployment') return false;
  const wasReplaced = Number(metadata.annotations?.['deployment.kubernetes.io/revision']) > 1;
  const rolledOut = status.conditions?.some(({ reason }) => reason === 'NewReplicaSetAvailable');
  return Boolean(wasReplaced || rolledOut || status.readyReplicas);
}

for (const [name, { keys, user }] of Object.entries(secrets)) {
  const stringData = Object.fromEntries(keys.map((key) => [key, randomBytes(32).toString('hex')]));
  const body = { metadata: { name, labels }, stringData };
  const deployment = await call('GET', `/apis/apps/v1/namespaces/${namespace}/deployments/${user}`, { harmless: 404 });
  const inUse = mayHaveRun(deployment);
  // A dry run tells whether the Secret exists, without the right to read it.
  const path = `/api/v1/namespaces/${namespace}/secrets${inUse ? '?dryRun=All' : ''}`;
  const answer = await call('POST', path, { body, harmless: 409 });
  if (inUse && answer.kind === 'Secret') {
    console.error('The Secret', name, 'is missing, and new keys could not open what is stored. Restore it.');
    process.exit(1);
  }
}
