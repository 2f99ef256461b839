import { sha256 } from '../../lib/hashing.js';
import { canonicalJson } from '../../lib/text.js';
import type { Settings } from '../../platform/config/settings.js';
import type { PodTemplate } from '../../platform/runtimes/runtime.js';

/** `NODE_ENV` and `NODE_AUTH_TOKEN` are left out: tasks often set them, and Node itself reads neither. */
const READ_AT_START = /^(NODE_(?!ENV$|AUTH_TOKEN$)|LD_|SSL_|OPENSSL_)/;

/** The variables that a process reads only as it starts, and that a waiting runner therefore cannot receive later. */
export function startVariables(env: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(env).filter(([name]) => READ_AT_START.test(name)));
}

/**
 * A hash of all that is fixed once a pod exists. A task can use only a warm pod with the same hash.
 * Frozen: `warm_pods.fit` stores it, and workers of two releases would retire each other's pods.
 */
export function compatibilityHash(
  { agentUrl, stopGraceSeconds }: Settings,
  agentVersion: number | null,
  template: PodTemplate,
): string {
  const { agent, usesRunner, namespace, image, resources, pod, ports, secretRefs } = template;
  const fixed = { agent, agentVersion, usesRunner, namespace, image, resources, pod, ports, secretRefs };
  const env = startVariables({ ...template.env, ...template.secretEnv });
  return sha256(canonicalJson({ ...fixed, env, agentUrl, stopGraceSeconds }));
}
