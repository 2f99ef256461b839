import { randomUUID } from 'node:crypto';
import { restoreFailure } from '../../attempt/failure.js';
import {
  commandLine,
  describeToolUse,
  mcpFailure,
  type BackgroundJob,
  type Channel,
  type CliTask,
  type Conversation,
  type SlashCommand,
  type TurnResult,
} from '../adapter.js';
import { Control, type ControlResponse } from './control.js';
import { movedShellFolder, readChecklist, readEarlierSession, TASK_TOOLS } from './session.js';
import { eventsIn, type Block, type StreamEvent } from './stream.js';
import { answerToolRequest, type ToolRequest } from './tool-requests.js';
import { ClaudeUsage, totalsOf, type ModelUsage } from './usage.js';

/** Claude Code would retry an invalid key for three minutes, so the runner gives up first. */
const MAX_UNAUTHORIZED_TRIES = 2;
/** The built-in commands that are prompts. The others only change the session or its settings. */
const BUILT_IN_PROMPTS = ['init', 'code-review', 'security-review', 'simplify'];

type McpStatus = { name: string; status: string; error?: string };
type Command = { name: string; aliases?: string[]; builtin?: boolean; source?: string };

type SystemMessage = { type: 'system' } & (
  | { subtype: 'init'; session_id: string; model: string; mcp_servers?: McpStatus[] }
  | { subtype: 'api_retry'; attempt: number; error_status: number | null; error: string }
  | { subtype: 'model_fallback'; fallback_model?: string }
  | { subtype: 'task_started'; task_id: string; task_type?: string; description: string }
  | { subtype: 'task_notification'; task_id: string }
);

interface ChatMessage {
  type: 'assistant' | 'user';
  parent_tool_use_id?: string | null;
  isReplay?: boolean;
  uuid?: string;
  message: { model?: string; content: string | Block[] };
}

interface ResultMessage {
  type: 'result';
  subtype: string;
  is_error: boolean;
  result?: string;
  errors?: string[];
  total_cost_usd?: number;
  modelUsage?: ModelUsage;
  permission_denials?: { tool_name: string; tool_input: unknown }[];
}

type Message =
  | SystemMessage
  | ChatMessage
  | ResultMessage
  | { type: 'stream_event'; parent_tool_use_id?: string | null; event: StreamEvent }
  | { type: 'control_request'; request_id: string; request: ToolRequest }
  | { type: 'control_response'; response: ControlResponse };

class ClaudeConversation implements Conversation {
  private readonly control: Control;
  private readonly usage: ClaudeUsage;
  private readonly unread = new Set<string>();
  private readonly taskCalls = new Set<string>();
  /** Empty between turns, unless the task or the repository has re-enabled background tasks. */
  private readonly jobs = new Map<string, BackgroundJob>();
  private sessionId: string | undefined;
  private hasUnconnectedServers = false;
  private hasAnswered = false;
  private failStart: (error: Error) => void = () => undefined;
  private onInterrupted: (() => void) | undefined;
  private currentTurn: { end: (result: TurnResult) => void; fail: (error: Error) => void } | undefined;

  constructor(
    private readonly task: CliTask,
    private readonly channel: Channel,
  ) {
    this.control = new Control(channel);
    this.usage = new ClaudeUsage(channel, this.control, readEarlierSession(task).totals);
    channel.onMessage((message: Message) => this.handleMessage(message));
  }

  async turn(content: string | object[]): Promise<TurnResult> {
    const result = await new Promise<TurnResult>((end, fail) => {
      this.currentTurn = { end, fail };
      this.sendUserMessage(content);
    });
    if (!result.error && this.hasUnconnectedServers) await this.warnOfServers(['failed', 'needs-auth', 'pending']);
    this.hasUnconnectedServers = false;
    return result;
  }

  async command(command: SlashCommand): Promise<TurnResult | undefined> {
    // If the session cannot be resumed, Claude Code sends a `result` message and never answers this request.
    const answer = await new Promise<{ commands?: Command[] } | undefined>((resolve, fail) => {
      this.failStart = fail;
      void this.control.request<{ commands?: Command[] }>('initialize').then(resolve);
    });
    const commands = answer?.commands ?? [];
    const found =
      commands.find(({ name }) => name === command.name) ??
      commands.find(({ aliases }) => aliases?.includes(command.name));
    if (!found || !(found.builtin ? BUILT_IN_PROMPTS.includes(found.name) : found.source)) return undefined;
    // Claude Code parses the last block as the command, and passes the earlier blocks to the model.
    const blocks = [command.context, commandLine(command)].filter(Boolean).map((text) => ({ type: 'text', text }));
    const result = await this.turn(blocks);
    // Claude Code reports success even for a command that it could not expand, such as one whose shell command failed.
    if (result.error || this.hasAnswered || this.usage.tokens > 0) return result;
    return { text: '', error: `The command /${command.name} did not reach the model: ${result.text}` };
  }

  background(): BackgroundJob[] {
    return [...this.jobs.values()];
  }

  /** Claude Code counts the tokens of a response only when it ends or is interrupted. */
  async interrupt(): Promise<void> {
    if (!this.currentTurn) return;
    void this.control.request('interrupt', { cancel_queued: true });
    await new Promise<void>((resolve) => (this.onInterrupted = resolve));
  }

  async steer(text: string): Promise<boolean> {
    if (this.currentTurn) this.sendUserMessage(text);
    return this.currentTurn !== undefined;
  }

  private sendUserMessage(content: string | object[]): void {
    const uuid = randomUUID();
    this.unread.add(uuid);
    this.channel.send({ type: 'user', uuid, message: { role: 'user', content } });
  }

  private end(result: TurnResult): void {
    this.currentTurn?.end(result);
    this.currentTurn = undefined;
  }

  private async warnOfServers(statuses: string[]): Promise<void> {
    const answer = await this.control.request<{ mcpServers?: McpStatus[] }>('mcp_status');
    for (const { name, status, error } of answer?.mcpServers ?? []) {
      // Claude Code's error names the transport where it means the command, which would only confuse.
      const reason = error?.replace(/: ["']stdio["']$/, '') ?? `its status is '${status}'`;
      if (statuses.includes(status)) this.channel.emit(mcpFailure(name, reason));
    }
  }

  private handleMessage(message: Message): void {
    const { channel } = this;
    if (message.type === 'control_response') this.control.handleResponse(message.response);
    else if (message.type === 'system') this.handleSystem(message);
    else if (message.type === 'assistant' || message.type === 'user') this.handleChat(message);
    else if (message.type === 'result') this.handleResult(message);
    else if (message.type === 'stream_event') {
      const text = message.event.delta?.text;
      if (text && !message.parent_tool_use_id) channel.emit({ type: 'text_delta', text });
      this.usage.addStreamed(message.event);
    } else if (message.type === 'control_request' && message.request.subtype === 'can_use_tool') {
      const { request_id } = message;
      void answerToolRequest(message.request, channel, () => movedShellFolder(this.task, this.sessionId))
        .catch(() => ({ behavior: 'deny', message: 'Longhaul cannot put this to a person.' }))
        .then((response) =>
          channel.send({ type: 'control_response', response: { subtype: 'success', request_id, response } }),
        );
    }
  }

  private handleSystem(message: SystemMessage): void {
    const { channel } = this;
    if (message.subtype === 'init' && !this.sessionId) {
      channel.setConversationId((this.sessionId = message.session_id));
      channel.emit({ type: 'model', name: message.model });
      this.hasUnconnectedServers = message.mcp_servers?.some(({ status }) => status !== 'connected') ?? false;
      if (this.hasUnconnectedServers) void this.warnOfServers(['failed', 'needs-auth']);
    } else if (message.subtype === 'api_retry') {
      const text = `The model's server answered ${message.error_status ?? 'nothing'} (${message.error}).`;
      channel.emit({ type: 'notice', text });
      if (message.error_status === 401 && message.attempt >= MAX_UNAUTHORIZED_TRIES)
        this.end({ text: '', error: `${text} Check the key.` });
    } else if (message.subtype === 'model_fallback' && message.fallback_model) {
      channel.emit({ type: 'model', name: message.fallback_model });
    } else if (message.subtype === 'task_started') {
      const { task_id: id, task_type, description: name } = message;
      this.jobs.set(id, { id, kind: task_type === 'local_agent' ? 'agent' : 'command', name });
    } else if (message.subtype === 'task_notification') this.jobs.delete(message.task_id);
    if (this.sessionId) this.usage.refresh();
  }

  private handleChat({
    type,
    parent_tool_use_id,
    isReplay,
    uuid = '',
    message: { content, model },
  }: ChatMessage): void {
    if (isReplay) this.unread.delete(uuid);
    const isAnswer = type === 'assistant' && model !== '<synthetic>';
    this.hasAnswered ||= isAnswer;
    const blocks = Array.isArray(content) ? content : [];
    for (const event of blocks.flatMap((block) => eventsIn(block, isAnswer && !parent_tool_use_id))) {
      this.channel.emit(event);
      if (event.type === 'tool_call' && TASK_TOOLS.includes(event.name)) this.taskCalls.add(event.call_id);
      const hasChangedTasks = event.type === 'tool_result' && this.taskCalls.delete(event.call_id);
      const list = hasChangedTasks && this.sessionId && readChecklist(this.task, this.sessionId);
      if (list) this.channel.emit(list);
    }
    this.usage.refresh();
  }

  private handleResult(message: ResultMessage): void {
    const { is_error, result = '', errors, subtype, total_cost_usd, modelUsage, permission_denials = [] } = message;
    const error = is_error ? result || errors?.join(' ') || subtype : undefined;
    if (error && this.task.resume && !this.sessionId)
      return (this.currentTurn?.fail ?? this.failStart)(restoreFailure(error));
    if (total_cost_usd !== undefined) this.usage.setTotals(totalsOf(total_cost_usd, modelUsage));
    // Leave the turn open, because the result of an interrupted turn says nothing about the work.
    if (this.onInterrupted) return this.onInterrupted();
    for (const { tool_name, tool_input } of permission_denials)
      this.channel.denied(describeToolUse(tool_name, tool_input));
    // A message that Claude Code has not read yet gets a turn and a result of its own, so wait for that one.
    if (error || this.unread.size === 0) this.end({ text: error ? '' : result, error });
  }
}

export async function connectClaude(task: CliTask, channel: Channel): Promise<Conversation> {
  return new ClaudeConversation(task, channel);
}
