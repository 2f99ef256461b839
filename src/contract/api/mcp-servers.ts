import { z } from 'zod';
import * as field from './fields.js';
import { KIB, LIMITS } from './limits.js';
import { cliServerName, MCP_TRANSPORTS, MCP_VARIABLE, transportOf, WORKSPACE_VARIABLES } from './mcp-spellings.js';
import { closedObject } from './validation.js';

/** Only the runner knows a variable's value, so it checks the URL again. */
function mayBeUrl(text: string): boolean {
  if (text.search(MCP_VARIABLE) < 0) return field.httpUrl.safeParse(text).success;
  return /^(https?:\/\/|(https?)?\$\{)/i.test(text);
}

const url = field
  .label(2000)
  .refine(mayBeUrl, 'must be an http or https URL without a user name or password, or start with a ${VARIABLE}')
  .optional();
const transport = z.enum(Object.keys(MCP_TRANSPORTS) as (keyof typeof MCP_TRANSPORTS)[]).optional();
const toolNames = z.array(field.label(200)).max(1000).optional();
const text = field.execString.optional();
const flag = z.boolean().optional();

/** Accepted but passed to no CLI: comments, and approval lists that `auto_accept` replaces. */
const IGNORED = {
  name: text,
  description: text,
  note: text,
  comment: text,
  _comment: text,
  autoApprove: toolNames,
  alwaysAllow: toolNames,
};

const mcpServer = closedObject({
  type: transport,
  transport,
  command: text,
  args: z.array(field.execString).max(LIMITS.listItems).optional(),
  env: z.record(field.envName, field.execString).optional(),
  envFile: text,
  cwd: text,
  url,
  httpUrl: url,
  serverUrl: url,
  headers: z.record(z.string().regex(/^[\w-]{1,100}$/, "must be a header's name"), field.label(4096)).optional(),
  headersHelper: text,
  oauth: field.jsonObject(4 * KIB).optional(),
  timeout: z
    .number()
    .min(0)
    .max(2 ** 31 - 1)
    .optional(),
  disabled: flag,
  enabled: flag,
  alwaysLoad: flag,
  trust: flag,
  tools: toolNames,
  includeTools: toolNames,
  excludeTools: toolNames,
  disabledTools: toolNames,
  ...IGNORED,
})
  .refine((server) => [server.command, server.url, server.httpUrl, server.serverUrl].filter(Boolean).length === 1, {
    error: "needs exactly one of 'command' and 'url'",
    abort: true,
  })
  .refine(
    (server): boolean => (transportOf(server) === 'stdio') === Boolean(server.command),
    "needs a 'command' if its type is stdio, and a 'url' if it is http or sse",
  );

const serverName = z
  .string()
  .regex(
    /^@?[A-Za-z0-9][\w./ -]{0,62}$/,
    "a server's name must be letters, digits, spaces, '-', '_', '.' or '/', and start with a letter or digit",
  );

export const mcpServersSchema = field.boundedJson(
  z
    .record(serverName, mcpServer)
    .refine(
      (servers) => new Set(Object.keys(servers).map(cliServerName)).size === Object.keys(servers).length,
      'has two names that differ only in their punctuation; rename one',
    ),
  64 * KIB,
);

export type McpServer = z.output<typeof mcpServer>;

/** A 0.1 runner passes every key to the CLI unchanged. These keys mean the same there, or have no effect. */
function suitsOldRunner(key: string, value: unknown): boolean {
  if (key === 'type') return value === 'stdio' || value === 'http';
  if (key === 'transport') return value !== 'sse';
  if (key === 'disabled' || key === 'trust') return value === false;
  if (key === 'enabled') return value === true;
  return ['command', 'args', 'env', 'url', 'headers', ...Object.keys(IGNORED)].includes(key);
}

/** A 0.1 runner replaces only a plain `${NAME}`, and only with the agent's own variables. */
function hasNewVariable(value: unknown): boolean {
  if (typeof value !== 'string') return Object.values(value ?? {}).some(hasNewVariable);
  return [...value.matchAll(MCP_VARIABLE)].some(
    ([whole, name = '']) => whole !== `\${${name}}` || WORKSPACE_VARIABLES.includes(name),
  );
}

/** Whether a 0.1 runner would misread these servers. */
export function needsMcpJson(servers: Record<string, McpServer>): boolean {
  return Object.entries(servers).some(
    ([name, server]) =>
      name !== cliServerName(name) ||
      Object.entries(server).some(([key, value]) => value !== undefined && !suitsOldRunner(key, value)) ||
      hasNewVariable([server.command, server.args, server.env, server.url, server.headers]),
  );
}
