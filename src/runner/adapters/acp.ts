// The Agent Client Protocol, which Gemini CLI and Copilot CLI both speak.
import { describeError } from '../../contract/errors.js';
import type { ChecklistItem } from '../../contract/events.js';
import { cannotRestore } from '../run.js';
import { describeUse, permission, type Channel, type CliTask, type Conversation } from './adapter.js';
import { jsonRpc } from './json-rpc.js';

interface ToolCall {
  toolCallId: string;
  title?: string;
  kind?: string;
  status?: string;
  rawInput?: unknown;
  content?: { content?: { text?: string }; path?: string; newText?: string }[];
}

type Update =
  | { sessionUpdate: 'agent_message_chunk'; content: { text?: string } }
  | ({ sessionUpdate: 'tool_call' | 'tool_call_update' } & ToolCall)
  | { sessionUpdate: 'plan'; entries: { content: string; status: ChecklistItem['status'] }[] }
  | { sessionUpdate: 'usage_update'; used: number };

interface PromptAnswer {
  stopReason: string;
  usage?: { inputTokens: number; outputTokens: number };
}

export interface AcpDialect {
  /** Whether each `usage_update` is one response's tokens, so that they can be added up during a turn. */
  countsResponses: boolean;
  /** Whether a turn's `usage` covers the process's earlier turns too. */
  sumsTurns: boolean;
  /** Whether a failure comes as a turn's last piece of text, in a piece of its own. */
  speaksErrors: boolean;
}

function inputOf({ rawInput, kind, title, content }: ToolCall): unknown {
  return rawInput ?? (kind === 'execute' ? { command: title } : { title, ...(kind === 'edit' && { content }) });
}

function outputOf({ content }: ToolCall): string {
  return (content ?? [])
    .map((part) => part.content?.text ?? [part.path, part.newText].filter(Boolean).join('\n'))
    .join('\n');
}

export async function connectAcp(task: CliTask, channel: Channel, dialect: AcpDialect): Promise<Conversation> {
  const calls = new Set<string>();
  const total = { input_tokens: 0, output_tokens: 0, cost_usd: null };
  let [text, lastPiece, lastMessage, turnTokens, isLive] = ['', '', '', 0, false];

  const endMessage = (): void => {
    if (text) channel.emit({ type: 'message', role: 'assistant', text: (lastMessage = text) });
    text = '';
  };
  const onTool = (call: ToolCall): void => {
    const { toolCallId: call_id, status } = call;
    endMessage();
    if (!calls.has(call_id))
      channel.emit({ type: 'tool_call', call_id, name: call.kind ?? 'tool', input: inputOf(call) });
    calls.add(call_id);
    if (status === 'completed' || status === 'failed')
      channel.emit({ type: 'tool_result', call_id, output: outputOf(call), is_error: status === 'failed' });
  };

  const request = jsonRpc(channel, {
    'session/update'({ update }: { update: Update }): void {
      // Loading a session replays its history.
      if (!isLive) return;
      if (update.sessionUpdate === 'agent_message_chunk') {
        text += lastPiece = update.content.text ?? '';
        channel.emit({ type: 'text_delta', text: lastPiece });
      } else if (update.sessionUpdate === 'tool_call' || update.sessionUpdate === 'tool_call_update') onTool(update);
      else if (update.sessionUpdate === 'plan')
        channel.emit({
          type: 'checklist',
          items: update.entries.map(({ content, status }) => ({ text: content, status })),
        });
      else if (update.sessionUpdate === 'usage_update' && dialect.countsResponses)
        channel.emit({ type: 'usage', ...total, input_tokens: total.input_tokens + (turnTokens += update.used) });
    },
    async 'session/request_permission'({
      toolCall,
      options,
    }: {
      toolCall: ToolCall;
      options: { optionId: string; kind: string }[];
    }): Promise<unknown> {
      const { decision, text: reason } = await channel.ask(
        permission(describeUse(toolCall.kind ?? 'a tool', inputOf(toolCall))),
      );
      if (reason) channel.tell(reason);
      const optionId = options.find(
        ({ kind }) => kind === (decision === 'allow' ? 'allow_once' : 'reject_once'),
      )?.optionId;
      return { outcome: optionId ? { outcome: 'selected', optionId } : { outcome: 'cancelled' } };
    },
  });

  await request('initialize', { protocolVersion: 1, clientCapabilities: {} });
  const place = { cwd: task.cwd, mcpServers: [] };
  const sessionId = task.resume ?? (await request<{ sessionId: string }>('session/new', place)).sessionId;
  if (task.resume)
    await request('session/load', { sessionId, ...place }).catch((error: unknown) =>
      Promise.reject(cannotRestore(describeError(error))),
    );
  // A request that does nothing, so that a replay which outlasts its answer is over before the turn.
  if (task.resume) await request('_longhaul/flush', {}).catch(() => undefined);
  channel.identify(sessionId);

  return {
    async turn(prompt): Promise<{ text: string; error?: string }> {
      [isLive, turnTokens, lastPiece, lastMessage] = [true, 0, '', ''];
      const { stopReason, usage } = await request<PromptAnswer>('session/prompt', {
        sessionId,
        prompt: [{ type: 'text', text: prompt }],
      }).finally(endMessage);
      if (usage) {
        total.input_tokens = usage.inputTokens + (dialect.sumsTurns ? 0 : total.input_tokens);
        total.output_tokens = usage.outputTokens + (dialect.sumsTurns ? 0 : total.output_tokens);
        channel.emit({ type: 'usage', ...total });
      }
      const spoken = dialect.speaksErrors && /^\s*Error: /.test(lastPiece) ? lastPiece.trim() : undefined;
      const error = stopReason === 'end_turn' ? spoken : `It stopped early: ${stopReason}.`;
      return { text: lastMessage, error };
    },
  };
}
