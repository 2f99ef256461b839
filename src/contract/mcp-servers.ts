import { z } from 'zod';
import * as field from './fields.js';
import { KIB, LIMITS } from './limits.js';
import { closedObject } from './validation.js';

const mcpServer = closedObject({
  command: field.execString.optional(),
  args: z.array(field.execString).max(LIMITS.listItems).optional(),
  env: z.record(field.envName, field.execString).optional(),
  url: field.httpUrl.optional(),
  headers: z.record(z.string().regex(/^[\w-]{1,100}$/, "must be a header's name"), field.label(4096)).optional(),
}).refine((server) => !server.command !== !server.url, "needs exactly one of 'command' and 'url'");

export const mcpServersSchema = field.boundedJson(
  z.record(z.string().regex(/^[A-Za-z][\w-]{0,62}$/, "a server's name must be letters, digits, '-' or '_'"), mcpServer),
  64 * KIB,
);

export type McpServer = z.output<typeof mcpServer>;

/** Whether a 0.1 runner would misread these. */
export function needsMcpJson(servers: Record<string, McpServer>): boolean {
  return /\$\{\w+:-/.test(JSON.stringify(servers));
}
