import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { HELPER_COMMANDS } from '../helpers/helpers.js';
import { writeWithFolders } from '../home.js';
import { cannotRestore } from '../run.js';
import {
  describeUse,
  mcpConfig,
  permission,
  type Channel,
  type CliAdapter,
  type CliTask,
  type TurnResult,
} from './adapter.js';
import { eventsIn, TokenCount, type Block, type StreamEvent } from './claude-stream.js';

/** It would retry a refused key for three minutes. */
const TRIES_WITH_A_REFUSED_KEY = 2;
/** `ask` waits for a person. */
const LONGEST_COMMAND_MS = 86_400_000;
const TOOLS = ['Bash', 'Edit', 'Write', 'Read', 'NotebookEdit', 'WebFetch', 'WebSearch', 'Skill'];
/** `wake` starts commands and tasks, so it needs a person's leave like any other command. */
const HARMLESS_HELPERS = HELPER_COMMANDS.filter((name) => name !== 'wake');

interface ToolRequest {
  subtype: string;
  tool_name: string;
  input: { questions?: { question: string; options: { label: string }[] }[] };
}

type Message = { session_id?: string; parent_tool_use_id?: string | null } & (
  | { type: 'system'; subtype: string; attempt: number; error_status: number | null; error: string }
  | { type: 'stream_event'; event: StreamEvent }
  | {
      type: 'assistant' | 'user';
      isReplay?: boolean;
      uuid?: string;
      message: { model?: string; content: string | Block[] };
    }
  | { type: 'control_request'; request_id: string; request: ToolRequest }
  | {
      type: 'result';
      subtype: string;
      is_error: boolean;
      result?: string;
      errors?: string[];
      total_cost_usd?: number;
      permission_denials?: { tool_name: string; tool_input: unknown }[];
    }
);

const transcripts: CliAdapter['transcripts'] = {
  folder: '.claude/projects',
  suffix: (id) => `${id}.jsonl`,
  restoreAs: (id, cwd) => `${cwd.replace(/[^A-Za-z0-9]/g, '-').slice(0, 200)}/${id}.jsonl`,
};

/** A resumed session's cost starts from its last total. */
function costSoFar({ home, cwd, resume }: CliTask): number {
  if (!resume) return 0;
  const rows = readFileSync(join(home, transcripts.folder, transcripts.restoreAs(resume, cwd)));
  const at = rows.lastIndexOf('"type":"cost-state"');
  return at < 0 ? 0 : Number(/"totalCostUSD":([\d.e-]+)/.exec(rows.toString('utf8', at, at + 2000))?.[1] ?? 0);
}

function permissionFlags({ options, mcpServers }: CliTask): string[] {
  if (!options.auto_accept) return ['--allowedTools', HARMLESS_HELPERS.map((name) => `Bash(${name}:*)`).join()];
  if (process.getuid?.() !== 0) return ['--dangerously-skip-permissions'];
  // It refuses that flag as root.
  return ['--allowedTools', [...TOOLS, ...Object.keys(mcpServers).map((name) => `mcp__${name}`)].join()];
}

async function decide({ tool_name, input }: ToolRequest, channel: Channel): Promise<object> {
  if (tool_name !== 'AskUserQuestion') {
    const { decision, text } = await channel.ask(permission(describeUse(tool_name, input)));
    if (decision === 'deny') return { behavior: 'deny', message: text ?? 'A person denied this.' };
    if (text) channel.tell(text);
    return { behavior: 'allow', updatedInput: input };
  }
  const answers: Record<string, string> = {};
  for (const { question, options } of input.questions ?? []) {
    const { text, decision } = await channel.ask({
      kind: 'question',
      text: question,
      options: options.map(({ label }) => label),
    });
    answers[question] = text ?? decision;
  }
  return { behavior: 'allow', updatedInput: { ...input, answers } };
}

export const claude: CliAdapter = {
  skillsFolder: '.claude/skills',
  transcripts,

  prepare(task) {
    const { home, folder, options, resume, budgetUsd } = task;
    const [guidance, servers] = [join(folder, 'guidance.md'), join(folder, 'mcp.json')];
    writeWithFolders(guidance, task.guidance);
    writeWithFolders(servers, mcpConfig(task.mcpServers));
    return {
      args: [
        ['-p', '--verbose', '--input-format', 'stream-json', '--output-format', 'stream-json'],
        ['--include-partial-messages', '--replay-user-messages', '--permission-prompt-tool', 'stdio'],
        ['--add-dir', ...['task_files', 'reference_files'].map((name) => join(home, name))],
        ['--mcp-config', servers, ...permissionFlags(task), '--append-system-prompt-file', guidance],
        options.model ? ['--model', options.model] : [],
        budgetUsd === undefined ? [] : ['--max-budget-usd', String(budgetUsd + costSoFar(task))],
        // Without the second flag, it would keep the first task's guidance.
        resume ? ['--resume', resume, '--system-prompt-snapshot', 'off'] : [],
      ].flat(),
      env: {
        CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
        DISABLE_TELEMETRY: '1',
        DISABLE_AUTOUPDATER: '1',
        BASH_MAX_TIMEOUT_MS: String(LONGEST_COMMAND_MS),
      },
    };
  },

  async connect(task, channel) {
    const earlierCost = costSoFar(task);
    const tokens = new TokenCount();
    const unread = new Set<string>();
    let cost: number | null = null;
    let hasStarted = false;
    let turn: { end: (result: TurnResult) => void; fail: (error: Error) => void } | undefined;
    const tellUsage = (): void =>
      channel.emit({ type: 'usage', input_tokens: tokens.input, output_tokens: tokens.output, cost_usd: cost });
    const end = (result: TurnResult): void => {
      turn?.end(result);
      turn = undefined;
    };
    const say = (content: string): void => {
      const uuid = randomUUID();
      unread.add(uuid);
      channel.send({ type: 'user', uuid, message: { role: 'user', content } });
    };

    channel.onMessage((message: Message) => {
      const isMain = !message.parent_tool_use_id;
      if (message.type === 'system' && message.subtype === 'init' && message.session_id) {
        hasStarted = true;
        channel.identify(message.session_id);
      } else if (message.type === 'system' && message.subtype === 'api_retry') {
        const text = `The model's server answered ${message.error_status ?? 'nothing'} (${message.error}).`;
        channel.emit({ type: 'notice', text });
        if (message.error_status === 401 && message.attempt >= TRIES_WITH_A_REFUSED_KEY)
          end({ text: '', error: `${text} Check the key.` });
      } else if (message.type === 'stream_event') {
        if (isMain && message.event.delta?.text) channel.emit({ type: 'text_delta', text: message.event.delta.text });
        if (tokens.add(message.event)) tellUsage();
      } else if (message.type === 'assistant' || message.type === 'user') {
        const { content, model } = message.message;
        if (message.isReplay) unread.delete(message.uuid ?? '');
        const speaks = message.type === 'assistant' && isMain && model !== '<synthetic>';
        if (Array.isArray(content))
          for (const event of content.flatMap((block) => eventsIn(block, speaks))) channel.emit(event);
      } else if (message.type === 'control_request' && message.request.subtype === 'can_use_tool') {
        const { request_id } = message;
        void decide(message.request, channel)
          .catch(() => ({ behavior: 'deny', message: 'Longhaul cannot put this to a person.' }))
          .then((response) =>
            channel.send({ type: 'control_response', response: { subtype: 'success', request_id, response } }),
          );
      } else if (message.type === 'result') {
        const { is_error, result = '', errors, subtype, total_cost_usd, permission_denials = [] } = message;
        const error = is_error ? result || errors?.join(' ') || subtype : undefined;
        if (error && task.resume && !hasStarted) return turn?.fail(cannotRestore(error));
        if (total_cost_usd !== undefined) cost = Number(Math.max(0, total_cost_usd - earlierCost).toFixed(8));
        tellUsage();
        for (const { tool_name, tool_input } of permission_denials) channel.denied(describeUse(tool_name, tool_input));
        // A message that it has not yet taken up gets a turn, and a result, of its own.
        if (error || unread.size === 0) end({ text: error ? '' : result, error });
      }
    });

    return {
      turn: (text) =>
        new Promise((resolve, fail) => {
          turn = { end: resolve, fail };
          say(text);
        }),
      async steer(text): Promise<boolean> {
        if (turn) say(text);
        return turn !== undefined;
      },
    };
  },
};
