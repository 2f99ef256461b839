// The items of a Codex turn, turned into events and questions.
import type { AgentEvent } from '../../../contract/runner/events.js';
import { describeToolUse, permissionQuestion, type Channel } from '../adapter.js';
import type { Handlers } from '../json-rpc.js';

export const TOOL_ITEMS = [
  'commandExecution',
  'fileChange',
  'mcpToolCall',
  'dynamicToolCall',
  'webSearch',
  'collabAgentToolCall',
];

export interface Item {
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
  /** The remaining fields belong to calls that concern sub-agents. */
  receiverThreadIds?: string[] | null;
  prompt?: string | null;
  kind?: string;
  agentThreadId?: string;
  agentPath?: string;
}

export function toolCall({ type, id, command, changes, server, tool, query, ...item }: Item): AgentEvent {
  const name = command ? 'shell' : [server, tool].filter(Boolean).join('.') || type;
  return { type: 'tool_call', call_id: id, name, input: item.arguments ?? { command, changes, query } };
}

export function toolResult({ id, status = 'completed', aggregatedOutput, result, error }: Item): AgentEvent {
  const output =
    aggregatedOutput ?? ((error ?? result) ? JSON.stringify(error ?? result) : status === 'completed' ? '' : status);
  return { type: 'tool_result', call_id: id, output, is_error: status !== 'completed' };
}

export function promptHandlers(channel: Channel, changes: Map<string, unknown>): Handlers {
  const allows = async (what: string): Promise<boolean> => {
    const { decision, text } = await channel.ask(permissionQuestion(what));
    if (text) channel.sendToAgent(text);
    return decision === 'allow';
  };
  const decide = async (what: string): Promise<string> => ((await allows(what)) ? 'accept' : 'decline');
  return {
    'item/commandExecution/requestApproval': async ({ command }: Item) => ({
      decision: await decide(`Allow shell: ${command}`),
    }),
    'item/fileChange/requestApproval': async ({ itemId }: { itemId: string }) => ({
      decision: await decide(describeToolUse('file changes', changes.get(itemId) ?? itemId)),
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
