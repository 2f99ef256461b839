// Codex's app server rather than `codex exec`, which streams no text, asks nobody, and counts tokens only at the end.
import { join } from 'node:path';
import { describeError } from '../../contract/errors.js';
import type { AgentEvent } from '../../contract/events.js';
import { isObject } from '../../contract/text.js';
import { writeWithFolders } from '../home.js';
import { cannotRestore } from '../run.js';
import { describeUse, permission, type Channel, type CliAdapter, type TurnResult } from './adapter.js';
import { jsonRpc, type Handlers } from './json-rpc.js';

const TOOL_ITEMS = [
  'commandExecution',
  'fileChange',
  'mcpToolCall',
  'dynamicToolCall',
  'webSearch',
  'collabAgentToolCall',
];

interface Item {
  type: string;
  id: string;
  text?: string;
  status?: string;
  command?: string;
  aggregatedOutput?: string | null;
  changes?: unknown;
  server?: string;
  tool?: string;
  arguments?: unknown;
  query?: string;
  result?: unknown;
  error?: unknown;
}

type Tokens = { inputTokens: number; outputTokens: number };
type Turn = { id: string; status: string; error?: { message: string } | null };

/** JSON's strings and lists are TOML's too; only its tables differ. */
function toml(value: unknown): string {
  if (!isObject(value)) return JSON.stringify(value);
  const pairs = Object.entries(value).flatMap(([key, item]) =>
    item === undefined ? [] : `${JSON.stringify(key)} = ${toml(item)}`,
  );
  return `{ ${pairs.join(', ')} }`;
}

function toolCall({ type, id, command, changes, server, tool, query, ...item }: Item): AgentEvent {
  const name = command ? 'shell' : [server, tool].filter(Boolean).join('.') || type;
  return { type: 'tool_call', call_id: id, name, input: item.arguments ?? { command, changes, query } };
}

function toolResult({ id, status = 'completed', aggregatedOutput, result, error }: Item): AgentEvent {
  const output =
    aggregatedOutput ?? ((error ?? result) ? JSON.stringify(error ?? result) : status === 'completed' ? '' : status);
  return { type: 'tool_result', call_id: id, output, is_error: status !== 'completed' };
}

function promptHandlers(channel: Channel, changes: Map<string, unknown>): Handlers {
  const allows = async (what: string): Promise<boolean> => {
    const { decision, text } = await channel.ask(permission(what));
    if (text) channel.tell(text);
    return decision === 'allow';
  };
  const decide = async (what: string): Promise<string> => ((await allows(what)) ? 'accept' : 'decline');
  return {
    'item/commandExecution/requestApproval': async ({ command }: Item) => ({
      decision: await decide(`Allow shell: ${command}`),
    }),
    'item/fileChange/requestApproval': async ({ itemId }: { itemId: string }) => ({
      decision: await decide(describeUse('file changes', changes.get(itemId) ?? itemId)),
    }),
    'item/permissions/requestApproval': async ({ permissions }: { permissions: object }) => ({
      permissions: (await allows(`Allow ${JSON.stringify(permissions)}`)) ? permissions : {},
      scope: 'turn',
    }),
    'mcpServer/elicitation/request': async ({ message }: { message: string }) => ({
      action: await decide(message),
      content: {},
    }),
    async 'item/tool/requestUserInput'({
      questions,
    }: {
      questions: { id: string; question: string; options: { label: string }[] | null }[];
    }): Promise<unknown> {
      const answers: Record<string, unknown> = {};
      for (const { id, question, options } of questions) {
        const { text, decision } = await channel.ask({
          kind: 'question',
          text: question,
          options: options?.map(({ label }) => label) ?? [],
        });
        answers[id] = { answers: [text ?? decision] };
      }
      return { answers };
    },
  };
}

export const codex: CliAdapter = {
  skillsFolder: '.codex/skills',
  transcripts: {
    folder: '.codex/sessions',
    suffix: (id) => `-${id}.jsonl`,
    restoreAs: (id) => `2000/01/01/rollout-2000-01-01T00-00-00-${id}.jsonl`,
  },

  prepare({ home, env, mcpServers }) {
    const servers = Object.entries(mcpServers).map(([name, { headers, ...server }]) => [
      name,
      { ...server, http_headers: headers },
    ]);
    // Its built-in provider takes a key only from a stored login.
    const provider = {
      name: 'OpenAI',
      base_url: env.OPENAI_BASE_URL ?? 'https://api.openai.com/v1',
      env_key: env.OPENAI_API_KEY ? 'OPENAI_API_KEY' : 'CODEX_API_KEY',
      wire_api: 'responses',
    };
    const config = {
      model_provider: 'longhaul',
      model_providers: { longhaul: { ...provider, ...(env.OPENAI_BASE_URL && { name: 'Custom' }) } },
      check_for_update_on_startup: false,
      analytics: { enabled: false },
      feedback: { enabled: false },
      features: { plugins: false },
      mcp_servers: Object.fromEntries(servers) as unknown,
    };
    const lines = Object.entries(config).map(([key, value]) => `${key} = ${toml(value)}\n`);
    writeWithFolders(join(home, '.codex/config.toml'), lines.join(''));
    return { args: ['app-server'], env: { RUST_LOG: 'off' } };
  },

  async connect({ cwd, options, guidance, resume }, channel) {
    const usage = { input_tokens: 0, output_tokens: 0, cost_usd: null };
    const changes = new Map<string, unknown>();
    let threadId = '';
    let turn: { id?: string; text: string; end: (result: TurnResult) => void } | undefined;
    // Its sub-agents are threads of their own.
    const isOurs = (params: { threadId: string }): boolean => params.threadId === threadId;
    const request = jsonRpc(channel, {
      ...promptHandlers(channel, changes),
      'item/agentMessage/delta': (params: { threadId: string; delta: string }) =>
        isOurs(params) && channel.emit({ type: 'text_delta', text: params.delta }),
      'item/started'({ item }: { item: Item }): void {
        if (item.changes) changes.set(item.id, item.changes);
        if (TOOL_ITEMS.includes(item.type)) channel.emit(toolCall(item));
      },
      'item/completed'({ item, ...params }: { threadId: string; item: Item }): void {
        changes.delete(item.id);
        if (TOOL_ITEMS.includes(item.type)) channel.emit(toolResult(item));
        else if (item.type === 'agentMessage' && turn && isOurs(params))
          channel.emit({ type: 'message', role: 'assistant', text: (turn.text = item.text ?? '') });
      },
      'turn/plan/updated': ({ plan }: { plan: { step: string; status: 'pending' | 'inProgress' | 'completed' }[] }) =>
        channel.emit({
          type: 'checklist',
          items: plan.map(({ step, status }) => ({
            text: step,
            status: status === 'inProgress' ? 'in_progress' : status,
          })),
        }),
      // The thread's total carries over a resume, which also repeats the last count.
      'thread/tokenUsage/updated'({ tokenUsage: { last } }: { tokenUsage: { last: Tokens } }): void {
        if (!turn?.id) return;
        usage.input_tokens += last.inputTokens;
        usage.output_tokens += last.outputTokens;
        channel.emit({ type: 'usage', ...usage });
      },
      error: ({ error, willRetry }: { error: { message: string }; willRetry: boolean }) =>
        willRetry && channel.emit({ type: 'notice', text: error.message }),
      'turn/started': (params: { threadId: string; turn: Turn }) =>
        turn && isOurs(params) && (turn.id = params.turn.id),
      'turn/completed'({ turn: { status, error }, ...params }: { threadId: string; turn: Turn }): void {
        if (!isOurs(params)) return;
        turn?.end({
          text: turn.text,
          error: status === 'completed' ? undefined : (error?.message ?? `Its turn was ${status}.`),
        });
        turn = undefined;
      },
    });

    await request('initialize', { clientInfo: { name: 'longhaul', version: '1' } });
    channel.send({ method: 'initialized' });
    // Its own sandbox needs privileges that a restricted pod lacks.
    const settings = {
      cwd,
      model: options.model,
      developerInstructions: guidance,
      sandbox: 'danger-full-access',
      approvalPolicy: options.auto_accept ? 'never' : 'untrusted',
    };
    const { thread } = await (resume
      ? request<{ thread: { id: string } }>('thread/resume', {
          threadId: resume,
          excludeTurns: true,
          ...settings,
        }).catch((error: unknown) => Promise.reject(cannotRestore(describeError(error))))
      : request<{ thread: { id: string } }>('thread/start', settings));
    channel.identify((threadId = thread.id));

    const inputOf = (text: string): object => ({ threadId, input: [{ type: 'text', text }] });
    return {
      turn: (text) =>
        new Promise((end, fail) => {
          turn = { text: '', end };
          request('turn/start', inputOf(text)).catch(fail);
        }),
      steer: async (text) =>
        turn?.id !== undefined &&
        request('turn/steer', { ...inputOf(text), expectedTurnId: turn.id }).then(
          () => true,
          () => false,
        ),
    };
  },
};
