import { join } from 'node:path';
import type { AllDeps, Deps } from '../../features/deps.js';
import { DATA_FILES } from '../../platform/config/data-dir.js';
import { readInstallationId } from '../../platform/db/installation-store.js';
import { agentProxyVariables } from '../../platform/runtimes/agent-proxy.js';
import { LocalRuntime } from '../../platform/runtimes/local/local-runtime.js';

export async function openRuntimes({
  settings,
  db,
  log,
}: Deps<'db' | 'settings' | 'log'>): Promise<AllDeps['runtimes']> {
  const { dataDir, namespaces, ownerRole, kubeconfig, stopGraceSeconds, logLimitBytes } = settings;
  const runtimes: AllDeps['runtimes'] = {};
  if (settings.runtime === 'local') {
    runtimes.local = new LocalRuntime({
      root: join(dataDir, DATA_FILES.runs),
      stopGraceSeconds,
      logLimitBytes,
      proxyVariables: agentProxyVariables(settings, 'local'),
    });
  }
  if (namespaces.length > 0) {
    // Pods carry this id, so that two installations in one namespace leave each other's alone.
    const installation = await readInstallationId(db);
    const { KubernetesRuntime } = await import('../../platform/runtimes/kubernetes/kubernetes-runtime.js');
    runtimes.k8s = new KubernetesRuntime({
      installation,
      kubeconfig,
      namespaces,
      ownerRole,
      stopGraceSeconds,
      log,
      proxyVariables: agentProxyVariables(settings, 'k8s'),
    });
  }
  return runtimes;
}
