import type { McpServer } from '../contract/mcp-servers.js';
import type { CliTask } from './adapters/adapter.js';
import { guidanceFor } from './guidance.js';
import { taskText } from './home.js';
import type { Run } from './run.js';

const CARRY_ON =
  'You were interrupted, and are now on another machine with your files as they were a moment before. ' +
  'Check what is done, and carry on with the task in ~/TASK.md.';

/** Lets a server have a secret without the task holding its value. */
function withVariables(servers: Record<string, McpServer>, env: NodeJS.ProcessEnv): Record<string, McpServer> {
  return JSON.parse(JSON.stringify(servers), (_key, value: unknown) =>
    typeof value === 'string'
      ? value.replace(/\$\{(\w+)\}/g, (whole, name: string) => (Object.hasOwn(env, name) ? (env[name] ?? '') : whole))
      : value,
  ) as Record<string, McpServer>;
}

export function cliTaskFor(run: Run, cwd: string): CliTask {
  const { home, folder, plan, environment } = run;
  const { options, checkpoint, spent } = plan;
  return {
    home,
    folder,
    cwd,
    env: environment.agentEnv,
    options,
    guidance: guidanceFor(run),
    mcpServers: withVariables(options.mcp_servers ?? {}, environment.agentEnv),
    resume: checkpoint.cli_session_id ?? undefined,
    budgetUsd: options.max_cost_usd && Math.max(1e-6, options.max_cost_usd - spent.cost_usd),
  };
}

export function promptFor(run: Run): string {
  const { checkpoint, messages } = run.plan;
  const start = checkpoint.cli_session_id && checkpoint.is_own ? CARRY_ON : taskText(run);
  return [start, ...messages.map((text) => `Earlier, a person added:\n${text}`)].join('\n\n');
}

/** A CLI takes a message that begins with one of these for a command of its own. */
export function asPlainMessage(text: string): string {
  return /^\s*[/!$]/.test(text) ? `Message:\n${text}` : text;
}
