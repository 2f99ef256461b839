import type { AgentOptions } from '../../contract/api/agent-options.js';
import type { AgentEvent, ChecklistItem } from '../../contract/runner/events.js';
import { isObject, truncate } from '../../lib/text.js';
import type { Answer, NewQuestion } from '../agent/answers.js';
import type { TranscriptLocation } from '../checkpoint/transcript.js';
import type { CliMcpServer, McpExtras } from '../mcp/servers.js';

/** What an adapter knows of the task. */
export interface CliTask {
  home: string;
  /** A folder for files whose paths are passed to the CLI. */
  folder: string;
  cwd: string;
  env: NodeJS.ProcessEnv;
  options: AgentOptions;
  guidance: string;
  mcpServers: Record<string, CliMcpServer>;
  /** The CLI's id of the conversation to resume. */
  resume: string | undefined;
  /** What is left of `max_cost_usd`. */
  budgetUsd: number | undefined;
}

/**
 * An adapter's connection to the CLI (JSON lines on its standard input and output), to the task's events, and to
 * people.
 */
export interface Channel {
  send(message: unknown): void;
  onMessage(listener: (message: never) => void): void;
  emit(event: AgentEvent): void;
  ask(question: NewQuestion): Promise<Answer>;
  /** Sends the agent a person's comment as a message, when the CLI's reply format has no field for it. */
  sendToAgent(text: string): void;
  /** Records a tool use that the CLI denied by its own rules. */
  denied(what: string): void;
  setConversationId(conversationId: string): void;
  /**
   * Waits, and never returns if the CLI exits meanwhile. By default, the time does not count towards the stall limit.
   */
  pause(milliseconds: number, options?: { countsAsStall?: boolean }): Promise<void>;
  /** Aborts once the CLI's processes are gone. Its listeners may still emit events. */
  closed: AbortSignal;
}

export interface TurnResult {
  text: string;
  error?: string;
}

/** Instructions of the form `/name args`. */
export interface SlashCommand {
  name: string;
  args: string;
  /** The text that follows the instructions in the first message, such as the task's context. It may be empty. */
  context: string;
}

/** Work that the agent has started through a tool, and that goes on after the tool has returned. */
export interface BackgroundJob {
  id: string;
  kind: 'agent' | 'command';
  name: string;
}

export interface Conversation {
  /** Resolves when the agent has answered. */
  turn(text: string): Promise<TurnResult>;
  /**
   * Runs the command as a turn. Returns undefined, having done nothing, if the command is unknown or unfit for a task.
   */
  command(command: SlashCommand): Promise<TurnResult | undefined>;
  /** The running jobs that the CLI does not itself wait for. */
  background?(): BackgroundJob[];
  /** Whether a sub-agent is at work that `background` does not list. */
  hasSubAgent?(): boolean;
  /** A turn in which the CLI hands the agent its sub-agents' results. */
  deliverResults?(): Promise<TurnResult>;
  /** Ends the current turn, and resolves once its usage has been emitted. */
  interrupt?(): Promise<void>;
  /** Adds a message to the current turn. Returns false if that was not possible. */
  steer?(text: string): Promise<boolean>;
}

/** How the runner drives one CLI. */
export interface CliAdapter {
  transcripts: TranscriptLocation;
  mcpExtras: readonly (keyof McpExtras)[];
  /** Writes the CLI's settings files. The task's own variables override `env`, and its `flags` come after `args`. */
  prepare(task: CliTask): { args: string[]; env?: Record<string, string> };
  connect(task: CliTask, channel: Channel): Promise<Conversation>;
}

/** Shows a person everything that they would be allowing: the command, or else the tool's whole input. */
export function describeToolUse(tool: string, input: unknown): string {
  return `Allow ${tool}: ${isObject(input) && typeof input.command === 'string' ? input.command : JSON.stringify(input)}`;
}

export function permissionQuestion(text: string, callId?: string): NewQuestion {
  return { kind: 'permission', text, options: ['allow', 'deny'], call_id: callId };
}

/** A question as Claude Code's and Codex's tools put it. */
export interface ToolQuestion {
  question: string;
  options?: { label: string; description?: string }[] | null;
  multiSelect?: boolean;
}

export function choiceQuestion({ question, options, multiSelect }: ToolQuestion, callId?: string): NewQuestion {
  return {
    kind: 'question',
    text: question,
    options: (options ?? []).map(({ label }) => label),
    descriptions: (options ?? []).map(({ description }) => description ?? ''),
    multi_select: multiSelect === true,
    call_id: callId,
  };
}

/** Converts the task's MCP servers to a CLI's own format. */
export function mapServers({ mcpServers }: CliTask, shape: (server: CliMcpServer) => object): object {
  return Object.fromEntries(Object.entries(mcpServers).map(([name, server]) => [name, shape(server)]));
}

export function mcpFailure(name: string, reason: string | null | undefined): AgentEvent {
  const why = reason ? `: ${truncate(reason, 500).replace(/(?<![\s.?:])[\s.?:]*$/, '.')}` : '.';
  return { type: 'warning', text: `The MCP server '${name}' did not start, so the agent lacked its tools${why}` };
}

export function commandLine({ name, args }: SlashCommand): string {
  return `/${name} ${args}`.trim();
}

export function paragraphs(...parts: string[]): string {
  return parts.filter(Boolean).join('\n\n');
}

const STATUSES = new Map<unknown, ChecklistItem['status']>([
  ['in_progress', 'in_progress'],
  ['inProgress', 'in_progress'],
  ['completed', 'completed'],
  ['done', 'completed'],
]);

/**
 * Normalises any CLI's to-do list, which a model wrote. Blocked items become pending, and cancelled ones are dropped.
 */
export function checklist(todos: { text: unknown; status: unknown }[]): AgentEvent {
  const items = todos.flatMap(({ text, status }) =>
    typeof text === 'string' && status !== 'cancelled' ? { text, status: STATUSES.get(status) ?? 'pending' } : [],
  );
  return { type: 'checklist', items };
}
