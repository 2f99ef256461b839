// The Agent Client Protocol, which Gemini CLI and Copilot CLI both speak.
// Only the SDK's types are imported, to keep the runner small. They are the unstable ones, which alone have `usage`.
import type {
  ClientCapabilities,
  ContentBlock,
  InitializeRequest,
  NewSessionResponse,
  PromptRequest,
  PromptResponse,
  RequestPermissionRequest,
  RequestPermissionResponse,
  SessionNotification,
  SessionUpdate,
  ToolCallContent,
  ToolCallUpdate,
} from '@agentclientprotocol/sdk/unstable';
import { describeError } from '../../lib/errors.js';
import { restoreFailure } from '../attempt/failure.js';
import { describeToolUse, permissionQuestion, type Channel, type CliTask, type TurnResult } from './adapter.js';
import { jsonRpc, type Handlers } from './json-rpc.js';

/** Gemini CLI adds `models`, which the protocol does not define. A loaded session comes without an id. */
type SessionResponse = Partial<NewSessionResponse> & { models?: { currentModelId?: string } };

/** One CLI's additions to the protocol, which reports neither tokens during a turn nor the state of MCP servers. */
interface AcpDialect {
  capabilities?: ClientCapabilities;
  handlers?: Handlers;
  onUpdate?(update: SessionUpdate): void;
  onPromptResponse(response: PromptResponse): void;
  /** Set if the CLI reports a failure as the last text chunk of a turn that otherwise ends normally. */
  reportsErrorsAsText: boolean;
}

interface AcpSession {
  sessionId: string;
  model: string | undefined;
  /** The names of the slash commands that the CLI has announced so far. */
  commands: Set<string>;
  turn: (text: string) => Promise<TurnResult>;
}

export function textOf(block: ContentBlock): string {
  return block.type === 'text' ? block.text : '';
}

function inputOf({ rawInput, kind, title, content }: ToolCallUpdate): unknown {
  return rawInput ?? (kind === 'execute' ? { command: title } : { title, ...(kind === 'edit' && { content }) });
}

function describeContent(part: ToolCallContent): string {
  if (part.type === 'content') return textOf(part.content);
  return part.type === 'diff' ? [part.path, part.newText].filter(Boolean).join('\n') : '';
}

export function outputOf({ content }: ToolCallUpdate): string {
  return (content ?? []).map(describeContent).join('\n');
}

/** What a call's input leaves out: the tool's name and arguments, or the folder that Gemini CLI gives for a command. */
function detailsOf(call: ToolCallUpdate): string {
  if (call.kind !== 'execute') return `${call.title}\n${outputOf(call)}`;
  return /^\[in [^\]]*\]/.exec(outputOf(call))?.[0] ?? '';
}

export async function connectAcp(task: CliTask, channel: Channel, dialect: AcpDialect): Promise<AcpSession> {
  const calls = new Set<string>();
  const commands = new Set<string>();
  let [text, lastChunk, lastMessage, isLive] = ['', '', '', false];

  const endMessage = (): void => {
    if (text) channel.emit({ type: 'message', role: 'assistant', text: (lastMessage = text) });
    text = '';
  };
  const onTool = (call: ToolCallUpdate): void => {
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
    'session/update'({ update }: SessionNotification): void {
      if (update.sessionUpdate === 'available_commands_update')
        for (const { name } of update.availableCommands) commands.add(name);
      // Loading a session replays its history, which must not become events again.
      if (!isLive) return;
      if (update.sessionUpdate === 'agent_message_chunk') {
        text += lastChunk = textOf(update.content);
        channel.emit({ type: 'text_delta', text: lastChunk });
      } else if (update.sessionUpdate === 'tool_call' || update.sessionUpdate === 'tool_call_update') onTool(update);
      dialect.onUpdate?.(update);
    },
    async 'session/request_permission'({
      toolCall,
      options,
    }: RequestPermissionRequest): Promise<RequestPermissionResponse> {
      const question = permissionQuestion(
        describeToolUse(toolCall.kind ?? 'a tool', inputOf(toolCall)),
        toolCall.toolCallId,
      );
      const { decision, text: reason } = await channel.ask({ ...question, details: detailsOf(toolCall) });
      if (reason) channel.sendToAgent(reason);
      const optionId = options.find(
        ({ kind }) => kind === (decision === 'allow' ? 'allow_once' : 'reject_once'),
      )?.optionId;
      return { outcome: optionId ? { outcome: 'selected', optionId } : { outcome: 'cancelled' } };
    },
  });

  await request('initialize', {
    protocolVersion: 1,
    clientCapabilities: dialect.capabilities ?? {},
  } satisfies InitializeRequest);
  const sessionParams = { cwd: task.cwd, mcpServers: [] };
  const session = await (task.resume
    ? request<SessionResponse | null>('session/load', { sessionId: task.resume, ...sessionParams }).catch(
        (error: unknown) => Promise.reject(restoreFailure(describeError(error))),
      )
    : request<SessionResponse>('session/new', sessionParams));
  const sessionId = task.resume ?? session?.sessionId ?? '';
  // The replay may continue after `session/load` has returned. One more round trip lets it end before the first turn.
  if (task.resume) await request('_longhaul/flush', {}).catch(() => undefined);
  channel.setConversationId(sessionId);

  return {
    sessionId,
    model: session?.models?.currentModelId,
    commands,
    async turn(prompt): Promise<TurnResult> {
      [isLive, lastChunk, lastMessage] = [true, '', ''];
      const params: PromptRequest = { sessionId, prompt: [{ type: 'text', text: prompt }] };
      const response = await request<PromptResponse>('session/prompt', params).finally(endMessage);
      dialect.onPromptResponse(response);
      const { stopReason } = response;
      const errorText = dialect.reportsErrorsAsText && /^\s*Error: /.test(lastChunk) ? lastChunk.trim() : undefined;
      const error = stopReason === 'end_turn' ? errorText : `It stopped early: ${stopReason}.`;
      return { text: lastMessage, error };
    },
  };
}
