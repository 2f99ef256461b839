import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { kubectl } from '../cluster/namespace.js';
import { tempFolder } from '../support/longhaul-process.js';
import { removeFolder } from '../support/remove-folder.js';

/** Creates empty volumes, because the test cluster has no provisioner. Returns a function that removes them. */
export async function createVolumes(storageClassName, count) {
  const folder = tempFolder();
  const anyNode = { matchExpressions: [{ key: 'kubernetes.io/hostname', operator: 'Exists' }] };
  const items = Array.from({ length: count }, (_, index) => ({
    apiVersion: 'v1',
    kind: 'PersistentVolume',
    metadata: { name: `${storageClassName}-${index}` },
    spec: {
      storageClassName,
      accessModes: ['ReadWriteOnce'],
      capacity: { storage: '5Gi' },
      local: { path: join(folder, String(index)) },
      nodeAffinity: { required: { nodeSelectorTerms: [anyNode] } },
    },
  }));
  for (const { spec } of items) mkdirSync(spec.local.path);
  const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
  await kubectl(['create', '-f', '-'], list);
  return async () => {
    await kubectl(['delete', '--timeout=120s', '-f', '-'], list);
    await removeFolder(folder);
  };
}
