import { randomUUID } from 'node:crypto';
import { cannotRestore } from '../run.js';
import {
  commandLine,
  describeUse,
  mcpFailure,
  permission,
  type BackgroundJob,
  type Channel,
  type CliTask,
  type Conversation,
  type SlashCommand,
  type TurnResult,
} from './adapter.js';
import { Control, type ControlResponse } from './claude-control.js';
import { readChecklist, readEarlierSession, TASK_TOOLS } from './claude-session.js';
import { eventsIn, type Block, type StreamEvent } from './claude-stream.js';
import { ClaudeUsage, totalsOf, type ModelUsage } from './claude-usage.js';

/** It would retry a refused key for three minutes. */
const TRIES_WITH_A_REFUSED_KEY = 2;
/** The built-in commands that are prompts. The others change the session or its settings, and ask the model nothing. */
const BUILT_IN_PROMPTS = ['init', 'code-review', 'security-review', 'simplify'];

interface ToolRequest {
  subtype: string;
  tool_name: string;
  input: { questions?: { question: string; options: { label: string }[] }[] };
}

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

class ClaudeConversation implements Conversation {
  private readonly control: Control;
  private readonly usage: ClaudeUsage;
  private readonly unread = new Set<string>();
  private readonly taskCalls = new Set<string>();
  /** Empty between turns, unless the task or the repository has turned background tasks on again. */
  private readonly jobs = new Map<string, BackgroundJob>();
  private sessionId: string | undefined;
  private hasUnconnectedServers = false;
  private hasAnswered = false;
  private failStart: (error: Error) => void = () => undefined;
  private onInterrupted: (() => void) | undefined;
  private current: { end: (result: TurnResult) => void; fail: (error: Error) => void } | undefined;

  constructor(
    private readonly task: CliTask,
    private readonly channel: Channel,
  ) {
    this.control = new Control(channel);
    this.usage = new ClaudeUsage(channel, this.control, readEarlierSession(task).totals);
    channel.onMessage((message: Message) => this.take(message));
  }

  async turn(content: string | object[]): Promise<TurnResult> {
    const result = await new Promise<TurnResult>((end, fail) => {
      this.current = { end, fail };
      this.say(content);
    });
    if (!result.error && this.hasUnconnectedServers) await this.warnOfServers(['failed', 'needs-auth', 'pending']);
    this.hasUnconnectedServers = false;
    return result;
  }

  async command(command: SlashCommand): Promise<TurnResult | undefined> {
    // A session that cannot be resumed gives a result in place of the answer.
    const answer = await new Promise<{ commands?: Command[] } | undefined>((resolve, fail) => {
      this.failStart = fail;
      void this.control.request<{ commands?: Command[] }>('initialize').then(resolve);
    });
    const commands = answer?.commands ?? [];
    const found =
      commands.find(({ name }) => name === command.name) ??
      commands.find(({ aliases }) => aliases?.includes(command.name));
    if (!found || !(found.builtin ? BUILT_IN_PROMPTS.includes(found.name) : found.source)) return undefined;
    // It takes the last block for the command, and passes on those before it.
    const blocks = [command.context, commandLine(command)].filter(Boolean).map((text) => ({ type: 'text', text }));
    const result = await this.turn(blocks);
    // It reports success for a command that it could not expand, such as one whose shell command failed.
    if (result.error || this.hasAnswered || this.usage.tokens > 0) return result;
    return { text: '', error: `The command /${command.name} did not reach the model: ${result.text}` };
  }

  background(): BackgroundJob[] {
    return [...this.jobs.values()];
  }

  /** A response that is under way is counted only when it ends or is interrupted. */
  async interrupt(): Promise<void> {
    if (!this.current) return;
    void this.control.request('interrupt', { cancel_queued: true });
    await new Promise<void>((resolve) => (this.onInterrupted = resolve));
  }

  async steer(text: string): Promise<boolean> {
    if (this.current) this.say(text);
    return this.current !== undefined;
  }

  private say(content: string | object[]): void {
    const uuid = randomUUID();
    this.unread.add(uuid);
    this.channel.send({ type: 'user', uuid, message: { role: 'user', content } });
  }

  private end(result: TurnResult): void {
    this.current?.end(result);
    this.current = undefined;
  }

  private async warnOfServers(statuses: string[]): Promise<void> {
    const answer = await this.control.request<{ mcpServers?: McpStatus[] }>('mcp_status');
    for (const { name, status, error } of answer?.mcpServers ?? []) {
      // It names the transport where it means the command.
      const reason = error?.replace(/: ["']stdio["']$/, '') ?? `its status is '${status}'`;
      if (statuses.includes(status)) this.channel.emit(mcpFailure(name, reason));
    }
  }

  private take(message: Message): void {
    const { channel } = this;
    if (message.type === 'control_response') this.control.take(message.response);
    else if (message.type === 'system') this.takeSystem(message);
    else if (message.type === 'assistant' || message.type === 'user') this.takeChat(message);
    else if (message.type === 'result') this.takeResult(message);
    else if (message.type === 'stream_event') {
      const text = message.event.delta?.text;
      if (text && !message.parent_tool_use_id) channel.emit({ type: 'text_delta', text });
      this.usage.addStreamed(message.event);
    } else if (message.type === 'control_request' && message.request.subtype === 'can_use_tool') {
      const { request_id } = message;
      void decide(message.request, channel)
        .catch(() => ({ behavior: 'deny', message: 'Longhaul cannot put this to a person.' }))
        .then((response) =>
          channel.send({ type: 'control_response', response: { subtype: 'success', request_id, response } }),
        );
    }
  }

  private takeSystem(message: SystemMessage): void {
    const { channel } = this;
    if (message.subtype === 'init' && !this.sessionId) {
      channel.identify((this.sessionId = message.session_id));
      channel.emit({ type: 'model', name: message.model });
      this.hasUnconnectedServers = message.mcp_servers?.some(({ status }) => status !== 'connected') ?? false;
      if (this.hasUnconnectedServers) void this.warnOfServers(['failed', 'needs-auth']);
    } else if (message.subtype === 'api_retry') {
      const text = `The model's server answered ${message.error_status ?? 'nothing'} (${message.error}).`;
      channel.emit({ type: 'notice', text });
      if (message.error_status === 401 && message.attempt >= TRIES_WITH_A_REFUSED_KEY)
        this.end({ text: '', error: `${text} Check the key.` });
    } else if (message.subtype === 'model_fallback' && message.fallback_model) {
      channel.emit({ type: 'model', name: message.fallback_model });
    } else if (message.subtype === 'task_started') {
      const { task_id: id, task_type, description: name } = message;
      this.jobs.set(id, { id, kind: task_type === 'local_agent' ? 'agent' : 'command', name });
    } else if (message.subtype === 'task_notification') this.jobs.delete(message.task_id);
    if (this.sessionId) this.usage.refresh();
  }

  private takeChat({ type, parent_tool_use_id, isReplay, uuid = '', message: { content, model } }: ChatMessage): void {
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

  private takeResult(message: ResultMessage): void {
    const { is_error, result = '', errors, subtype, total_cost_usd, modelUsage, permission_denials = [] } = message;
    const error = is_error ? result || errors?.join(' ') || subtype : undefined;
    if (error && this.task.resume && !this.sessionId)
      return (this.current?.fail ?? this.failStart)(cannotRestore(error));
    if (total_cost_usd !== undefined) this.usage.setTotals(totalsOf(total_cost_usd, modelUsage));
    // The turn stays open: what it says of being interrupted is no verdict on its work.
    if (this.onInterrupted) return this.onInterrupted();
    for (const { tool_name, tool_input } of permission_denials) this.channel.denied(describeUse(tool_name, tool_input));
    // A message that it has not yet taken up gets a turn, and a result, of its own.
    if (error || this.unread.size === 0) this.end({ text: error ? '' : result, error });
  }
}

export async function connectClaude(task: CliTask, channel: Channel): Promise<Conversation> {
  return new ClaudeConversation(task, channel);
}
