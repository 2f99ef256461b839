// The ways in which tools write an MCP server. The runner imports this file too, so it must not load zod.

export type McpTransport = 'stdio' | 'http' | 'sse';

export const MCP_TRANSPORTS = {
  stdio: 'stdio',
  local: 'stdio',
  http: 'http',
  'streamable-http': 'http',
  streamable_http: 'http',
  streamableHttp: 'http',
  streamablehttp: 'http',
  remote: 'http',
  sse: 'sse',
} as const satisfies Record<string, McpTransport>;

/** `${NAME}`, `${NAME:-default}`, and the `${env:NAME}` of editors. A default may hold a variable of its own. */
export const MCP_VARIABLE = /\$\{(?:env:)?(\w+)(?::-((?:\$\{[^{}]*\}|(?!\$\{)[^}])*))?\}/g;

/** Variables that stand for the folder in which the agent works. */
export const WORKSPACE_VARIABLES = ['workspaceFolder', 'CLAUDE_PROJECT_DIR'];

type Spelling = keyof typeof MCP_TRANSPORTS;

export function transportOf(server: { type?: Spelling; transport?: Spelling; command?: string }): McpTransport {
  const spelling = server.type ?? server.transport;
  if (spelling) return MCP_TRANSPORTS[spelling];
  return server.command ? 'stdio' : 'http';
}

/** The name in a form that all four CLIs accept. It becomes a part of each tool's name. */
export function cliServerName(name: string): string {
  return name.replace(/^@/, '').replace(/[^\w-]/g, '_');
}
