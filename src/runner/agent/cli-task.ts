import type { CliAdapter, CliTask, SlashCommand } from '../adapters/adapter.js';
import type { Attempt } from '../attempt/attempt.js';
import { resolveMcpServers } from '../mcp/servers.js';
import { taskText } from '../workspace/task-files.js';
import { guidanceFor } from './guidance.js';

const RESUME_PROMPT =
  'You were interrupted, and are now on another machine with your files as they were a moment before. ' +
  'Check what is done, and carry on with the task in ~/TASK.md.';

/** A command's name contains no slash, so instructions that start with a path do not match. */
const SLASH_COMMAND = /^\s*\/([\p{L}\p{N}_][\p{L}\p{N}_.:-]*)(?:\s+(\S[^]*)?)?$/u;

export function cliTaskFor(attempt: Attempt, adapter: CliAdapter, cwd: string, notices: string[]): CliTask {
  const { home, folder, plan, environment, events } = attempt;
  const { options, checkpoint, spent } = plan;
  const env = environment.agentEnv;
  return {
    home,
    folder,
    cwd,
    env,
    options,
    guidance: guidanceFor(attempt, notices),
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

/**
 * The attempt's first message. If it looks like a slash command, `command` is set, and the CLI may or may not know it.
 * `answers` is what an attempt that continues a parked one has to tell the agent.
 */
export function promptFor(attempt: Attempt, answers?: string): { text: string; command?: SlashCommand } {
  const { checkpoint, messages, unparked } = attempt.plan;
  const resumesOwnWork = checkpoint.cli_session_id && checkpoint.is_own;
  // The plan's messages leave out what a person wrote with an answer.
  const written = new Set([...messages, ...(unparked?.handover.unread ?? [])]);
  const added = [...written].map((message) => `Earlier, a person added:\n${message}`);
  const opening = resumesOwnWork ? [answers ?? RESUME_PROMPT] : [taskText(attempt), answers ?? []].flat();
  const text = [...opening, ...added].join('\n\n');
  const { instructions = '' } = attempt.brief;
  const [, name, args = ''] = SLASH_COMMAND.exec(instructions) ?? [];
  if (resumesOwnWork || !name) return { text };
  const context = text.slice(text.indexOf(instructions) + instructions.length).trim();
  return { text, command: { name, args: args.trimEnd(), context } };
}

/** A CLI treats a message that begins with `/`, `!` or `$` as a command, so such a message gets a heading. */
export function asPlainMessage(text: string): string {
  return /^\s*[/!$]/.test(text) ? `Message:\n${text}` : text;
}
