// Keys are made in the cluster, not by a template, so that every render is the same and none holds a secret.
import { randomBytes } from 'node:crypto';

const { namespace, labels, secrets } = JSON.parse(process.env.PLAN);

for (const [name, keys] of Object.entries(secrets)) {
  const stringData = Object.fromEntries(keys.map((key) => [key, randomBytes(32).toString('hex')]));
  const body = { metadata: { name, labels }, stringData };
  await call('POST', `/api/v1/namespaces/${namespace}/secrets`, { body, harmless: 409 });
}
