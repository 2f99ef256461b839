import { z } from 'zod';
import { isUuid } from '../../lib/text.js';
import { checkFields } from './checks.js';
import * as field from './fields.js';
import { isOutputName } from './files.js';
import { LIMITS } from './limits.js';
import { mcpServersSchema } from './mcp-servers.js';
import { workspaceSchema, type Workspace } from './workspace.js';

export const uuid = z.string().refine(isUuid, 'must be a UUID').toLowerCase();
export const fileIds = z.array(uuid).max(LIMITS.listItems);

export const outputName = z.string().refine(isOutputName, "must be 1 to 63 letters, digits, '-', '_' or '.'");

/** The fields that the runner carries out. An agent definition may hold defaults for each. */
export const runnerFields = {
  model: z
    .string()
    .regex(/^\w[\w.:/@[\]-]{0,199}$/, "must be a model's name")
    .optional(),
  flags: z.array(field.execString, 'must be a list such as ["--max-turns", "5"]').max(LIMITS.listItems).optional(),
  mcp_servers: mcpServersSchema.optional(),
  workspace: workspaceSchema.optional(),
  ...checkFields,
  output_policy: z.enum(['any', 'none', 'at_least_one', 'named']).optional(),
  output_names: z.array(outputName).max(LIMITS.listItems).optional(),
  stall_timeout_seconds: field.seconds.optional().describe('The limit on silence; default 900, and none for shell'),
  input_timeout_seconds: field.seconds
    .optional()
    .describe("The limit on each wait for a person, which then does not count towards 'timeout_seconds'"),
  max_cost_usd: z.number().gt(0).max(1e6).optional(),
  max_tokens: z.int().min(1).optional(),
  auto_accept: z.boolean().optional().describe("Skip the CLI's permission prompts"),
  max_auto_accepts: z.int().min(0).max(10_000).optional().describe('Default 10'),
};

/** The fields as a request or an agent definition gives them. */
type RunnerFields = z.output<z.ZodObject<typeof runnerFields>>;
/** The fields of a task, after its request, session and agent are merged. */
export type AgentOptions = Omit<RunnerFields, 'workspace'> & { workspace?: Workspace };
