// The items of a Codex turn, turned into events and questions.
import type { AgentEvent } from '../../../contract/runner/events.js';
import { choiceQuestion, describeToolUse, permissionQuestion, type Channel, type ToolQuestion } from '../adapter.js';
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
  const allows = async (what: string, itemId?: string, details?: string): Promise<boolean> => {
    const { decision, text } = await channel.ask({ ...permissionQuestion(what, itemId), details });
    if (text) channel.sendToAgent(text);
    return decision === 'allow';
  };
  const decide = async (...asked: Parameters<typeof allows>): Promise<string> =>
    (await allows(...asked)) ? 'accept' : 'decline';
  return {
    'item/commandExecution/requestApproval': async ({
      command,
      itemId,
      cwd,
    }: {
      command?: string;
      itemId: string;
      cwd?: string;
    }) => ({
      decision: await decide(`Allow shell: ${command}`, itemId, cwd),
    }),
    'item/fileChange/requestApproval': async ({ itemId }: { itemId: string }) => ({
      decision: await decide(describeToolUse('file changes', changes.get(itemId) ?? itemId), itemId),
    }),
    'item/permissions/requestApproval': async ({ permissions }: { permissions: object }) => ({
      permissions: (await allows(`Allow ${JSON.stringify(permissions)}`)) ? permissions : {},
      scope: 'turn',
    }),
    'mcpServer/elicitation/request': async ({ message, _meta: call }: { message: string; _meta?: unknown }) => ({
      action: await decide(message, undefined, JSON.stringify(call)),
      content: {},
    }),
    async 'item/tool/requestUserInput'({
      questions,
    }: {
      questions: (ToolQuestion & { id: string })[];
    }): Promise<unknown> {
      const answers: Record<string, unknown> = {};
      for (const asked of questions) {
        const { text, decision } = await channel.ask(choiceQuestion(asked));
        answers[asked.id] = { answers: [text ?? decision] };
      }
      return { answers };
    },
  };
}
