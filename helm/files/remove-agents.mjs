// Runs before Helm deletes anything, so that no agent outlives the policies that confine it.
import { setTimeout as sleep } from 'node:timers/promises';

const { namespaces, leftovers } = JSON.parse(process.env.PLAN);
const AGENTS = 'labelSelector=app.kubernetes.io/managed-by=longhaul,app.kubernetes.io/component=agent';

async function empty(namespace) {
  // A worker that kept its rights would replace each lost pod.
  const binding = `/apis/rbac.authorization.k8s.io/v1/namespaces/${namespace}/rolebindings/longhaul-worker`;
  await call('DELETE', binding, { harmless: 404 });
  const removeAll = (kind) => call('DELETE', `/api/v1/namespaces/${namespace}/${kind}?${AGENTS}`);
  // The answer lists the pods that were still there. The pause also lets a launch that was under way land.
  do await sleep(1000);
  while ((await removeAll('pods')).items?.length);
  await removeAll('secrets');
}

await Promise.all(namespaces.map(empty));
for (const path of leftovers) await call('DELETE', path, { harmless: 404 });
