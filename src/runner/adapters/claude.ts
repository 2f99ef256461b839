import { join } from 'node:path';
import { HELPER_COMMANDS } from '../helpers/helpers.js';
import { writeWithFolders } from '../home.js';
import { mapServers, type CliAdapter, type CliTask } from './adapter.js';
import { connectClaude } from './claude-conversation.js';
import { readEarlierSession, restoreTasks, transcripts } from './claude-session.js';

/** `ask` waits for a person. */
const LONGEST_COMMAND_MS = 86_400_000;
const TOOLS = ['Bash', 'Edit', 'Write', 'Read', 'NotebookEdit', 'WebFetch', 'WebSearch', 'Skill'];
/** `wake` starts commands and tasks, so it needs a person's leave like any other command. */
const HARMLESS_HELPERS = HELPER_COMMANDS.filter((name) => name !== 'wake');

const WITHHELD_TOOLS = [
  // These act in a later turn, which a task does not have.
  ['CronCreate', 'CronDelete', 'CronList', 'ScheduleWakeup', 'RemoteTrigger', 'Monitor', 'Workflow', 'TaskStop'],
  // These reach agents that outlive a turn, and other sessions on the machine.
  ['SendMessage', 'ListAgents', 'TeamCreate', 'TeamDelete'],
  // These move the work out of the folder from which the patch is made.
  ['EnterWorktree', 'ExitWorktree', 'Agent(isolation:*)'],
  // These need a person at its terminal: to approve a plan, or to read what is not in the answer.
  ['EnterPlanMode', 'PushNotification', 'ReportFindings'],
].flat();

function permissionFlags({ options, mcpServers }: CliTask): string[] {
  if (!options.auto_accept) return ['--allowedTools', HARMLESS_HELPERS.map((name) => `Bash(${name}:*)`).join()];
  if (process.getuid?.() !== 0) return ['--dangerously-skip-permissions'];
  // It refuses that flag as root.
  return ['--allowedTools', [...TOOLS, ...Object.keys(mcpServers).map((name) => `mcp__${name}`)].join()];
}

function withheldTools({ mcpServers }: CliTask): string[] {
  const excluded = Object.entries(mcpServers).flatMap(([name, { excludeTools = [] }]) =>
    excludeTools.map((tool) => `mcp__${name}__${tool.replace(/[^\w-]/g, '_')}`),
  );
  return [...WITHHELD_TOOLS, ...excluded];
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
        ['--disallowedTools', withheldTools(task).join()],
        ['--mcp-config', servers, ...permissionFlags(task), '--append-system-prompt-file', guidance],
        options.model ? ['--model', options.model] : [],
        // A resumed session's cost starts from its last total.
        budgetUsd === undefined ? [] : ['--max-budget-usd', String(budgetUsd + earlier.totals.cost)],
        // Without the second flag, it would keep the first task's guidance.
        resume ? ['--resume', resume, '--system-prompt-snapshot', 'off'] : [],
      ].flat(),
      env: {
        CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
        DISABLE_TELEMETRY: '1',
        DISABLE_AUTOUPDATER: '1',
        BASH_MAX_TIMEOUT_MS: String(LONGEST_COMMAND_MS),
        // Sub-agents and commands then end before their tool returns.
        CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1',
        // Without this, newer models get no tool for the checklist.
        CLAUDE_CODE_ENABLE_TODO_TOOLS: '1',
      },
    };
  },

  connect: connectClaude,
};
