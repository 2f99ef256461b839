import { join } from 'node:path';
import { writeWithFolders } from '../../../lib/files.js';
import { HELPER_COMMANDS } from '../../helper-commands/helper-commands.js';
import { mapServers, type CliAdapter, type CliTask } from '../adapter.js';
import { connectClaude } from './conversation.js';
import { readEarlierSession, restoreTasks, transcripts } from './session.js';

/** The command timeout must be long, because `ask` waits for a person. */
const COMMAND_TIMEOUT_MS = 86_400_000;
const TOOLS = ['Bash', 'Edit', 'Write', 'Read', 'NotebookEdit', 'WebFetch', 'WebSearch', 'Skill'];
/** `wake` starts commands and tasks, so it needs permission like any other command. */
const HARMLESS_HELPERS = HELPER_COMMANDS.filter((name) => name !== 'wake');

const DISALLOWED_TOOLS = [
  // These act in a later turn, which a task does not have.
  ['CronCreate', 'CronDelete', 'CronList', 'ScheduleWakeup', 'RemoteTrigger', 'Monitor', 'Workflow', 'TaskStop'],
  // These reach agents that outlive a turn, and other sessions on the machine.
  ['SendMessage', 'ListAgents', 'TeamCreate', 'TeamDelete'],
  // These move the work out of the folder that the patch is made from.
  ['EnterWorktree', 'ExitWorktree', 'Agent(isolation:*)'],
  // These need a person at the terminal, to approve a plan or to read output that is not in the answer.
  ['EnterPlanMode', 'PushNotification', 'ReportFindings'],
].flat();

function permissionFlags({ options, mcpServers }: CliTask): string[] {
  if (!options.auto_accept) return ['--allowedTools', HARMLESS_HELPERS.map((name) => `Bash(${name}:*)`).join()];
  if (process.getuid?.() !== 0) return ['--dangerously-skip-permissions'];
  // Claude Code rejects that flag when it runs as root.
  return ['--allowedTools', [...TOOLS, ...Object.keys(mcpServers).map((name) => `mcp__${name}`)].join()];
}

function disallowedTools({ mcpServers }: CliTask): string[] {
  const excluded = Object.entries(mcpServers).flatMap(([name, { excludeTools = [] }]) =>
    excludeTools.map((tool) => `mcp__${name}__${tool.replace(/[^\w-]/g, '_')}`),
  );
  return [...DISALLOWED_TOOLS, ...excluded];
}

export const claude: CliAdapter = {
  mcpExtras: ['excludeTools', 'oauth', 'headersHelper'],
  transcripts,

  prepare(task) {
    const { home, folder, options, resume, budgetUsd } = task;
    const [guidance, servers] = [join(folder, 'guidance.md'), join(folder, 'mcp.json')];
    const earlier = readEarlierSession(task);
    restoreTasks(task, earlier);
    writeWithFolders(guidance, task.guidance);
    const mcpServers = mapServers(task, (server) => ({ ...server, excludeTools: undefined }));
    writeWithFolders(servers, JSON.stringify({ mcpServers }));
    return {
      args: [
        ['-p', '--verbose', '--input-format', 'stream-json', '--output-format', 'stream-json'],
        ['--include-partial-messages', '--replay-user-messages', '--permission-prompt-tool', 'stdio'],
        ['--add-dir', ...['task_files', 'reference_files'].map((name) => join(home, name))],
        ['--disallowedTools', disallowedTools(task).join()],
        ['--mcp-config', servers, ...permissionFlags(task), '--append-system-prompt-file', guidance],
        options.model ? ['--model', options.model] : [],
        // A resumed session's cost continues from its last total, so the budget must include that.
        budgetUsd === undefined ? [] : ['--max-budget-usd', String(budgetUsd + earlier.totals.cost)],
        // Without the second flag, Claude Code would reuse the system prompt of the session's first task.
        resume ? ['--resume', resume, '--system-prompt-snapshot', 'off'] : [],
      ].flat(),
      env: {
        CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
        DISABLE_TELEMETRY: '1',
        DISABLE_AUTOUPDATER: '1',
        BASH_MAX_TIMEOUT_MS: String(COMMAND_TIMEOUT_MS),
        // With this, sub-agents and commands end before their tool call returns.
        CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1',
        // Without this, newer models get no tool for the checklist.
        CLAUDE_CODE_ENABLE_TODO_TOOLS: '1',
      },
    };
  },

  connect: connectClaude,
};
