import { NEVER_PROXIED, proxyVariable } from '../../lib/proxy.js';
import type { RuntimeType, Settings } from '../config/settings.js';

/**
 * The proxy variables with which a runtime starts its agents. A local agent shares the worker's network, and so gets
 * the worker's proxy. A pod may have another network, and gets a proxy only if the settings name one.
 */
export function agentProxyVariables(
  { agentProxy }: Pick<Settings, 'agentProxy'>,
  runtime: RuntimeType,
  env: NodeJS.ProcessEnv = process.env,
): Record<string, string> {
  if (agentProxy === 'none') return {};
  const proxies = ['HTTPS_PROXY', 'HTTP_PROXY'].flatMap((name): [string, string][] => {
    const value = agentProxy ?? (runtime === 'local' ? proxyVariable(env, name) : undefined);
    return value ? [[name, value]] : [];
  });
  if (proxies.length === 0) return {};
  // An agent's tools lack Longhaul's rule for these hosts, and some of them read no CIDR range.
  const direct = [proxyVariable(env, 'NO_PROXY'), '127.0.0.1', ...NEVER_PROXIED].filter(Boolean).join(',');
  // Tools differ in which case they read, and take `*` only alone.
  const all = [...proxies, ['NO_PROXY', direct.startsWith('*,') ? '*' : direct] as const];
  return Object.fromEntries(all.flatMap(([name, value]) => [name, name.toLowerCase()].map((key) => [key, value])));
}
