// The Agent Client Protocol, which Gemini CLI and Copilot CLI both speak.
import { describeError } from '../../lib/errors.js';
import { cannotRestore } from '../run.js';
import { describeUse, permission, type Channel, type CliTask, type TurnResult } from './adapter.js';
import { jsonRpc, type Handlers } from './json-rpc.js';

interface ToolCall {
  toolCallId: string;
  title?: string;
  kind?: string;
  status?: string;
  rawInput?: unknown;
  content?: { content?: { text?: string }; path?: string; newText?: string }[];
}

export type Update =
  | { sessionUpdate: 'agent_message_chunk' | 'agent_thought_chunk'; content: { text?: string } }
  | ({ sessionUpdate: 'tool_call' | 'tool_call_update' } & ToolCall)
  | { sessionUpdate: 'available_commands_update'; availableCommands: { name: string }[] };

export interface PromptAnswer {
  stopReason: string;
  usage?: { inputTokens: number; outputTokens: number };
  _meta?: { quota?: { model_usage?: { model: string }[] } };
}

interface SessionAnswer {
  sessionId?: string;
  models?: { currentModelId?: string };
}

/** What one CLI adds to the protocol, which has no tokens in mid-turn and no word of MCP servers. */
export interface AcpDialect {
  capabilities?: object;
  handlers?: Handlers;
  onUpdate?(update: Update): void;
  onAnswer(answer: PromptAnswer): void;
  /** Whether a failure comes as a turn's last piece of text, in a piece of its own. */
  speaksErrors: boolean;
}

export interface AcpSession {
  sessionId: string;
  model: string | undefined;
  /** The names of the slash commands that the CLI has announced so far. */
  commands: Set<string>;
  turn: (text: string) => Promise<TurnResult>;
}

function inputOf({ rawInput, kind, title, content }: ToolCall): unknown {
  return rawInput ?? (kind === 'execute' ? { command: title } : { title, ...(kind === 'edit' && { content }) });
}

export function outputOf({ content }: ToolCall): string {
  return (content ?? [])
    .map((part) => part.content?.text ?? [part.path, part.newText].filter(Boolean).join('\n'))
    .join('\n');
}

export async function connectAcp(task: CliTask, channel: Channel, dialect: AcpDialect): Promise<AcpSession> {
  const calls = new Set<string>();
  const commands = new Set<string>();
  let [text, lastPiece, lastMessage, isLive] = ['', '', '', false];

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
    ...dialect.handlers,
    'session/update'({ update }: { update: Update }): void {
      if (update.sessionUpdate === 'available_commands_update')
        for (const { name } of update.availableCommands) commands.add(name);
      // Loading a session replays its history.
      if (!isLive) return;
      if (update.sessionUpdate === 'agent_message_chunk') {
        text += lastPiece = update.content.text ?? '';
        channel.emit({ type: 'text_delta', text: lastPiece });
      } else if (update.sessionUpdate === 'tool_call' || update.sessionUpdate === 'tool_call_update') onTool(update);
      dialect.onUpdate?.(update);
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

  await request('initialize', { protocolVersion: 1, clientCapabilities: dialect.capabilities ?? {} });
  const place = { cwd: task.cwd, mcpServers: [] };
  const session = await (task.resume
    ? request<SessionAnswer | null>('session/load', { sessionId: task.resume, ...place }).catch((error: unknown) =>
        Promise.reject(cannotRestore(describeError(error))),
      )
    : request<SessionAnswer>('session/new', place));
  const sessionId = task.resume ?? session?.sessionId ?? '';
  // A request that does nothing, so that a replay which outlasts its answer is over before the turn.
  if (task.resume) await request('_longhaul/flush', {}).catch(() => undefined);
  channel.identify(sessionId);

  return {
    sessionId,
    model: session?.models?.currentModelId,
    commands,
    async turn(prompt): Promise<TurnResult> {
      [isLive, lastPiece, lastMessage] = [true, '', ''];
      const answer = await request<PromptAnswer>('session/prompt', {
        sessionId,
        prompt: [{ type: 'text', text: prompt }],
      }).finally(endMessage);
      dialect.onAnswer(answer);
      const { stopReason } = answer;
      const spoken = dialect.speaksErrors && /^\s*Error: /.test(lastPiece) ? lastPiece.trim() : undefined;
      const error = stopReason === 'end_turn' ? spoken : `It stopped early: ${stopReason}.`;
      return { text: lastMessage, error };
    },
  };
}
