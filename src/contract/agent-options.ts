import { z } from 'zod';
import * as field from './fields.js';
import { isOutputName } from './files.js';
import { KIB, LIMITS } from './limits.js';
import { isUuid } from './names.js';
import { closedObject } from './validation.js';

export const uuid = z.string().refine(isUuid, 'must be a UUID').toLowerCase();
export const fileIds = z.array(uuid).max(LIMITS.listItems);

export const outputName = z.string().refine(isOutputName, "must be 1 to 63 letters, digits, '-', '_' or '.'");

// The rules of git-check-ref-format, and no leading '-', which git would take for an option.
const branch = field
  .label(200)
  .refine(
    (name) => !/^[-/.]|[/.]$|\/[./]|\.\.|\.lock(\/|$)|@\{|^@$|[\s\p{Cc}~^:?*[\\]/u.test(name),
    'must be a name that git takes for a branch',
  );

export function isRepoUrl(repo: string): boolean {
  return /^(https?|ssh|git):\/\/[^-]|^\w[\w.-]*@\w[\w.-]*:/.test(repo);
}

const repo = field
  .label(2000)
  .refine((text) => isRepoUrl(text) || /^(file:\/\/)?\//.test(text), 'must be a git URL or an absolute path')
  .refine(
    (text) => !/^https?:\/\/[^/]*@|^\w+:\/\/[^/]*:[^/]*@/.test(text),
    "must hold no user name, password or token; store the token as a secret, and name it in 'token_secret'",
  );

const workspace = closedObject({
  repo,
  branch: branch.optional().describe("Default: the repository's own"),
  worktree: z.boolean().optional().describe('For a local path; false works in place'),
  keep: z.boolean().optional().describe("Leave a local path's worktree when the task ends"),
  push_branch: branch.optional(),
  token_secret: field.slug.optional().describe("Default: the task's secret git-token or github-token"),
});

const mcpServer = closedObject({
  command: field.execString.optional(),
  args: z.array(field.execString).max(LIMITS.listItems).optional(),
  env: z.record(field.envName, field.execString).optional(),
  url: field.httpUrl.optional(),
  headers: z.record(z.string().regex(/^[\w-]{1,100}$/, "must be a header's name"), field.label(4096)).optional(),
}).refine((server) => !server.command !== !server.url, "needs exactly one of 'command' and 'url'");

/** The fields that the runner carries out. An agent definition may hold defaults for each. */
export const runnerFields = {
  model: z
    .string()
    .regex(/^\w[\w.:/@[\]-]{0,199}$/, "must be a model's name")
    .optional(),
  flags: z.array(field.execString, 'must be a list such as ["--max-turns", "5"]').max(LIMITS.listItems).optional(),
  mcp_servers: field
    .boundedJson(
      z.record(
        z.string().regex(/^[A-Za-z][\w-]{0,62}$/, "a server's name must be letters, digits, '-' or '_'"),
        mcpServer,
      ),
      64 * KIB,
    )
    .optional(),
  workspace: workspace.optional(),
  output_policy: z.enum(['any', 'none', 'at_least_one', 'named']).optional(),
  output_names: z.array(outputName).max(LIMITS.listItems).optional(),
  stall_timeout_seconds: field.seconds.optional().describe('The limit on silence; default 900, and none for shell'),
  max_cost_usd: z.number().gt(0).max(1e6).optional(),
  max_tokens: z.int().min(1).optional(),
  auto_accept: z.boolean().optional().describe("Skip the CLI's permission prompts"),
  max_auto_accepts: z.int().min(0).max(10_000).optional().describe('Default 10'),
};

export type AgentOptions = z.output<z.ZodObject<typeof runnerFields>>;
export type Workspace = z.output<typeof workspace>;
export type McpServer = z.output<typeof mcpServer>;
