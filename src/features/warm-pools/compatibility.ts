import { sha256 } from '../../lib/hashing.js';
import { canonicalJson } from '../../lib/text.js';
import type { Settings } from '../../platform/config/settings.js';
import type { LaunchSpec } from '../../platform/runtimes/runtime.js';

/** Node itself reads neither of the two common ones that are left out. */
const READ_AT_START = /^(NODE_(?!ENV$|AUTH_TOKEN$)|LD_|SSL_|OPENSSL_)/;

/** The variables that a process reads only as it starts, and that a waiting runner therefore cannot take on. */
export function startVariables(env: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(env).filter(([name]) => READ_AT_START.test(name)));
}

/** A hash of all that is fixed once a pod exists. A task fits the warm pods that have the same one. */
export function compatibilityHash(
  { agentUrl, stopGraceSeconds }: Settings,
  agentVersion: number | null,
  launch: LaunchSpec,
): string {
  const { agent, usesRunner, namespace, image, resources, pod, ports, secretRefs } = launch;
  const fixed = { agent, agentVersion, usesRunner, namespace, image, resources, pod, ports, secretRefs };
  const env = startVariables({ ...launch.env, ...launch.secretEnv });
  return sha256(canonicalJson({ ...fixed, env, agentUrl, stopGraceSeconds }));
}
