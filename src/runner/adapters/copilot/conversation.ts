import { join } from 'node:path';
import { describeError } from '../../../lib/errors.js';
import { connectAcp } from '../acp.js';
import {
  checklist,
  commandLine,
  mcpFailure,
  paragraphs,
  type Channel,
  type CliTask,
  type Conversation,
} from '../adapter.js';
import { readSqliteTable } from './sqlite-table.js';

/**
 * Copilot lists these together with skills, with nothing to distinguish them. They change the session or its settings,
 * or act in a later turn, so a task cannot use them.
 */
const BUILT_IN_COMMANDS = [
  ['add-dir', 'after', 'allow-all', 'autopilot', 'blame', 'chronicle', 'compact', 'context', 'cwd', 'env', 'every'],
  ['fleet', 'list-dirs', 'mcp', 'memory', 'model', 'permissions', 'plan', 'plugin', 'remote', 'rename', 'research'],
  ['reset-allowed-tools', 'sandbox', 'session', 'share', 'skills', 'subconscious', 'usage'],
].flat();
const COMMAND_LIST_TIMEOUT_MS = 10_000;

interface EventData {
  model?: string;
  inputTokens?: number;
  outputTokens?: number;
  interactionType?: string;
  toolCallId?: string;
  serverName?: string;
  status?: string;
  error?: string;
}

export async function connectCopilot(task: CliTask, channel: Channel): Promise<Conversation> {
  const usage = { input_tokens: 0, output_tokens: 0, cost_usd: null };
  let model: string | undefined;
  let database = '';
  const subAgents = new Set<string | undefined>();

  const events: Record<string, ((data: EventData) => void) | undefined> = {
    'assistant.usage'(data): void {
      usage.input_tokens += data.inputTokens ?? 0;
      usage.output_tokens += data.outputTokens ?? 0;
      channel.emit({ type: 'usage', ...usage });
      if (data.model && data.model !== model && data.interactionType === 'conversation-agent')
        channel.emit({ type: 'model', name: (model = data.model) });
    },
    'subagent.started': ({ toolCallId }) => void subAgents.add(toolCallId),
    'subagent.completed': ({ toolCallId }) => void subAgents.delete(toolCallId),
    'subagent.failed': ({ toolCallId }) => void subAgents.delete(toolCallId),
    'assistant.turn_retry': () => channel.emit({ type: 'notice', text: 'A call of the model failed; trying again.' }),
    'session.mcp_server_status_changed'({ serverName = '', status, error }): void {
      if (status === 'failed' || status === 'needs-auth')
        channel.emit(mcpFailure(serverName, error ?? `its status is '${status}'`));
    },
    // Copilot stores its to-dos in SQLite, and its ACP `plan` updates have no entries.
    'session.todos_changed'(): void {
      try {
        channel.emit(
          checklist(readSqliteTable(database, 'todos').map(({ title, status }) => ({ text: title, status }))),
        );
      } catch (error) {
        channel.emit({ type: 'notice', text: `The checklist cannot be read: ${describeError(error)}` });
      }
    },
  };
  const { sessionId, commands, turn } = await connectAcp(task, channel, {
    reportsErrorsAsText: true,
    capabilities: { _meta: { 'github.com/copilot': { events: Object.keys(events) } } },
    handlers: {
      'github.com/copilot/sessionEvent': ({ type, data }: { type: string; data: EventData }) => events[type]?.(data),
    },
    // Copilot drops events under load, so correct the count from its total, which covers all turns of the process.
    onPromptResponse({ usage: total }): void {
      if (!total || total.inputTokens <= usage.input_tokens) return;
      [usage.input_tokens, usage.output_tokens] = [total.inputTokens, total.outputTokens];
      channel.emit({ type: 'usage', ...usage });
    },
  });
  database = join(task.home, '.copilot/session-state', sessionId, 'session.db');
  if (task.options.model) channel.emit({ type: 'model', name: (model = task.options.model) });

  return {
    turn,
    hasSubAgent: () => subAgents.size > 0,
    async command(command) {
      const deadline = Date.now() + COMMAND_LIST_TIMEOUT_MS;
      while (commands.size === 0 && Date.now() < deadline) await channel.pause(20);
      if (!commands.has(command.name) || BUILT_IN_COMMANDS.includes(command.name)) return undefined;
      return turn(paragraphs(commandLine(command), command.context));
    },
  };
}
