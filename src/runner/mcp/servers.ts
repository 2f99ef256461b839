// Normalises a task's `mcp_servers`, in any of the accepted spellings, to the one shape that adapters take.
import type { McpServer } from '../../contract/api/mcp-servers.js';
import {
  cliServerName,
  MCP_VARIABLE,
  transportOf,
  WORKSPACE_VARIABLES,
  type McpTransport,
} from '../../contract/api/mcp-spellings.js';

/** Shorter timeouts are dropped: Claude Code ignores them, and they usually come from tools that count in seconds. */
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
  /** The timeout of one tool call, in milliseconds. */
  timeout?: number;
}

interface ResolveOptions {
  env: NodeJS.ProcessEnv;
  cwd: string;
  /** The extras that the CLI supports. */
  supported: readonly (keyof McpExtras)[];
  warn: (text: string) => void;
}

/**
 * Expands variables, so that a server can use a secret whose value is not in the task. An unset variable is left as it
 * is, since it may be meant for a shell.
 */
function expand(text: string, options: ResolveOptions, unset: Set<string>): string {
  const { env, cwd } = options;
  return text.replace(MCP_VARIABLE, (whole, name: string, fallback: string | undefined) => {
    const value = Object.hasOwn(env, name) ? env[name] : WORKSPACE_VARIABLES.includes(name) ? cwd : undefined;
    if (fallback !== undefined) return value || expand(fallback, options, unset);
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
  // Claude Code has no setting for a server's working directory, so a shell changes to it.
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

function resolveServer(name: string, server: McpServer, options: ResolveOptions): CliMcpServer | undefined {
  const warn = (problem: string): void => options.warn(`The MCP server '${name}' ${problem}`);
  const unset = new Set<string>();
  const resolved = connectionOf(server, (text) => expand(text, options, unset));
  for (const variable of unset)
    warn(`uses \${${variable}}, which is not set. Give it in the task's env or secrets, or add a default.`);
  const { url, command } = resolved;
  if (url === undefined ? !command : !/^https?:$/.test(URL.parse(url)?.protocol ?? '')) {
    warn(`is left out: its ${url === undefined ? 'command is empty' : 'url is not an http or https URL'}.`);
    return undefined;
  }
  for (const [key, value] of Object.entries(extrasOf(server))) {
    if (value === undefined) continue;
    if (options.supported.includes(key as keyof McpExtras)) Object.assign(resolved, { [key]: value });
    else warn(`runs without its '${key}', for which this CLI has no setting.`);
  }
  if (server.timeout && server.timeout >= MIN_TIMEOUT_MS) resolved.timeout = Math.round(server.timeout);
  return resolved;
}

export function resolveMcpServers(
  servers: Record<string, McpServer>,
  options: ResolveOptions,
): Record<string, CliMcpServer> {
  const resolved: Record<string, CliMcpServer> = {};
  for (const [name, server] of Object.entries(servers)) {
    const usable = !server.disabled && server.enabled !== false && resolveServer(name, server, options);
    if (usable) resolved[cliServerName(name)] = usable;
  }
  return resolved;
}
