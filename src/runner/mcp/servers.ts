// Turns a task's `mcp_servers`, however they are written, into the one shape that the adapters take.
import type { McpServer } from '../../contract/api/mcp-servers.js';
import {
  cliServerName,
  MCP_VARIABLE,
  transportOf,
  WORKSPACE_VARIABLES,
  type McpTransport,
} from '../../contract/api/mcp-spellings.js';

/** Claude Code ignores a shorter one, and tools that count in seconds write such numbers. */
const MIN_TIMEOUT_MS = 1000;

/** Settings that only some of the CLIs have. */
export type McpExtras = Pick<McpServer, 'includeTools' | 'excludeTools' | 'oauth' | 'headersHelper' | 'envFile'>;

export interface CliMcpServer extends McpExtras {
  type: McpTransport;
  command?: string;
  args?: string[];
  env?: Record<string, string>;
  url?: string;
  headers?: Record<string, string>;
  /** For one call of a tool, in milliseconds. */
  timeout?: number;
}

interface Setting {
  env: NodeJS.ProcessEnv;
  cwd: string;
  /** The extras that the CLI has. */
  supported: readonly (keyof McpExtras)[];
  warn: (text: string) => void;
}

/** Lets a server have a secret without the task holding its value. An unset variable may be meant for a shell, so it stays. */
function expand(text: string, setting: Setting, unset: Set<string>): string {
  const { env, cwd } = setting;
  return text.replace(MCP_VARIABLE, (whole, name: string, fallback: string | undefined) => {
    const value = Object.hasOwn(env, name) ? env[name] : WORKSPACE_VARIABLES.includes(name) ? cwd : undefined;
    if (fallback !== undefined) return value || expand(fallback, setting, unset);
    if (value === undefined) unset.add(name);
    return value ?? whole;
  });
}

function connectionOf(server: McpServer, fill: (text: string) => string): CliMcpServer {
  const type = transportOf(server);
  const fillValues = (values: Record<string, string> = {}): Record<string, string> =>
    Object.fromEntries(Object.entries(values).map(([key, value]) => [key, fill(value)]));
  if (type !== 'stdio') {
    const url = fill(server.url ?? server.httpUrl ?? server.serverUrl ?? '');
    return { type, url, headers: fillValues(server.headers) };
  }
  // Claude Code has no setting for a server's folder.
  const enter = server.cwd ? ['/bin/sh', '-c', 'cd "$0" && exec "$@"', server.cwd] : [];
  const [command, ...args] = [...enter, server.command ?? '', ...(server.args ?? [])].map(fill);
  return { type, command, args, env: fillValues(server.env) };
}

function extrasOf(server: McpServer): McpExtras {
  const { oauth, headersHelper, envFile } = server;
  const include = server.includeTools ?? server.tools;
  const exclude = [...(server.excludeTools ?? []), ...(server.disabledTools ?? [])];
  return {
    includeTools: include?.includes('*') ? undefined : include,
    excludeTools: exclude.length > 0 ? exclude : undefined,
    oauth,
    headersHelper,
    envFile,
  };
}

function resolveServer(name: string, server: McpServer, setting: Setting): CliMcpServer | undefined {
  const warn = (words: string): void => setting.warn(`The MCP server '${name}' ${words}`);
  const unset = new Set<string>();
  const resolved = connectionOf(server, (text) => expand(text, setting, unset));
  for (const variable of unset)
    warn(`uses \${${variable}}, which is not set. Give it in the task's env or secrets, or add a default.`);
  const { url, command } = resolved;
  if (url === undefined ? !command : !/^https?:$/.test(URL.parse(url)?.protocol ?? '')) {
    warn(`is left out: its ${url === undefined ? 'command is empty' : 'url is not an http or https URL'}.`);
    return undefined;
  }
  for (const [key, value] of Object.entries(extrasOf(server))) {
    if (value === undefined) continue;
    if (setting.supported.includes(key as keyof McpExtras)) Object.assign(resolved, { [key]: value });
    else warn(`runs without its '${key}', for which this CLI has no setting.`);
  }
  if (server.timeout && server.timeout >= MIN_TIMEOUT_MS) resolved.timeout = Math.round(server.timeout);
  return resolved;
}

export function resolveMcpServers(servers: Record<string, McpServer>, setting: Setting): Record<string, CliMcpServer> {
  const resolved: Record<string, CliMcpServer> = {};
  for (const [name, server] of Object.entries(servers)) {
    const usable = !server.disabled && server.enabled !== false && resolveServer(name, server, setting);
    if (usable) resolved[cliServerName(name)] = usable;
  }
  return resolved;
}
