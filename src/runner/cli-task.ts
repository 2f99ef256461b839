import type { CliAdapter, CliTask, SlashCommand } from './adapters/adapter.js';
import { guidanceFor } from './guidance.js';
import { taskText } from './home.js';
import { resolveMcpServers } from './mcp/servers.js';
import type { Run } from './run.js';

const CARRY_ON =
  'You were interrupted, and are now on another machine with your files as they were a moment before. ' +
  'Check what is done, and carry on with the task in ~/TASK.md.';

/** A name has no slash of its own, so a path is no command. */
const SLASH_COMMAND = /^\s*\/([\p{L}\p{N}_][\p{L}\p{N}_.:-]*)(?:\s+([^]*))?$/u;

export function cliTaskFor(run: Run, adapter: CliAdapter, cwd: string): CliTask {
  const { home, folder, plan, environment, events } = run;
  const { options, checkpoint, spent } = plan;
  const env = environment.agentEnv;
  return {
    home,
    folder,
    cwd,
    env,
    options,
    guidance: guidanceFor(run),
    mcpServers: resolveMcpServers(options.mcp_servers ?? {}, {
      env,
      cwd,
      supported: adapter.mcpExtras,
      warn: (text) => events.warn(text),
    }),
    resume: checkpoint.cli_session_id ?? undefined,
    budgetUsd: options.max_cost_usd && Math.max(1e-6, options.max_cost_usd - spent.cost_usd),
  };
}

/** The attempt's first message, and the slash command that it would be if the CLI has one of that name. */
export function promptFor(run: Run): { text: string; command?: SlashCommand } {
  const { checkpoint, messages } = run.plan;
  const carriesOn = checkpoint.cli_session_id && checkpoint.is_own;
  const added = messages.map((words) => `Earlier, a person added:\n${words}`);
  const text = [carriesOn ? CARRY_ON : taskText(run), ...added].join('\n\n');
  const { instructions = '' } = run.brief;
  const [, name, args = ''] = SLASH_COMMAND.exec(instructions) ?? [];
  if (carriesOn || !name) return { text };
  const context = text.slice(text.indexOf(instructions) + instructions.length).trim();
  return { text, command: { name, args: args.trimEnd(), context } };
}

/** A CLI takes a message that begins with one of these for a command of its own. */
export function asPlainMessage(text: string): string {
  return /^\s*[/!$]/.test(text) ? `Message:\n${text}` : text;
}
