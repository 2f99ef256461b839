import type { AgentOptions } from '../../contract/api/agent-options.js';
import type { AgentEvent, ChecklistItem } from '../../contract/runner/events.js';
import { isObject, truncate } from '../../lib/text.js';
import type { CliMcpServer, McpExtras } from '../mcp/servers.js';
import type { Answer, Asked } from '../people.js';
import type { TranscriptPlace } from '../workspace/transcript.js';

/** What an adapter knows of the task. */
export interface CliTask {
  home: string;
  /** For files that the CLI is pointed at. */
  folder: string;
  cwd: string;
  env: NodeJS.ProcessEnv;
  options: AgentOptions;
  guidance: string;
  mcpServers: Record<string, CliMcpServer>;
  /** The CLI's id of the conversation to go on with. */
  resume: string | undefined;
  /** What is left of `max_cost_usd`. */
  budgetUsd: number | undefined;
}

/** The CLI's standard input and output, as JSON lines, and the way to the task's events and people. */
export interface Channel {
  send(message: unknown): void;
  onMessage(listener: (message: never) => void): void;
  emit(event: AgentEvent): void;
  ask(asked: Asked): Promise<Answer>;
  /** For a person's reason that the CLI's answer has no place for. */
  tell(text: string): void;
  /** A tool that the CLI refused by its own rules. */
  denied(what: string): void;
  identify(conversationId: string): void;
  /** Waits, and never returns if the CLI ends meanwhile. Unless `excused` is false, the time is no stall. */
  pause(milliseconds: number, options?: { excused?: boolean }): Promise<void>;
  /** Aborts once the CLI's processes are gone. Events that are emitted at that moment still count. */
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
  /** The rest of the first message, which is no argument. It may be empty. */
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
  /** A turn that runs the command. Does nothing, and gives undefined, if a task can have no command of that name. */
  command(command: SlashCommand): Promise<TurnResult | undefined>;
  /** What still runs, and the CLI does not itself wait for. */
  background?(): BackgroundJob[];
  /** A turn in which the CLI hands the agent its sub-agents' results. */
  deliverResults?(): Promise<TurnResult>;
  /** Ends the turn under way, and resolves once its usage is emitted. */
  interrupt?(): Promise<void>;
  /** Adds a message to the turn under way, and says whether that worked. */
  steer?(text: string): Promise<boolean>;
}

/** How the runner drives one CLI. */
export interface CliAdapter {
  transcripts: TranscriptPlace;
  mcpExtras: readonly (keyof McpExtras)[];
  /** Writes the CLI's settings. The task's own variables win over `env`, and its `flags` follow `args`. */
  prepare(task: CliTask): { args: string[]; env?: Record<string, string> };
  connect(task: CliTask, channel: Channel): Promise<Conversation>;
}

/** All that a person would be allowing: a command, or else the tool's whole input. */
export function describeUse(tool: string, input: unknown): string {
  return `Allow ${tool}: ${isObject(input) && typeof input.command === 'string' ? input.command : JSON.stringify(input)}`;
}

export function permission(text: string): Asked {
  return { kind: 'permission', text, options: ['allow', 'deny'] };
}

/** The servers in a CLI's own shape. */
export function mapServers({ mcpServers }: CliTask, shape: (server: CliMcpServer) => object): object {
  return Object.fromEntries(Object.entries(mcpServers).map(([name, server]) => [name, shape(server)]));
}

export function mcpFailure(name: string, reason: string | null | undefined): AgentEvent {
  const why = reason ? `: ${truncate(reason, 500).replace(/[\s.?:]*$/, '.')}` : '.';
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

/** Takes what a model wrote, in any CLI's words. An item that is blocked is pending, and one that is cancelled is gone. */
export function checklist(todos: { text: unknown; status: unknown }[]): AgentEvent {
  const items = todos.flatMap(({ text, status }) =>
    typeof text === 'string' && status !== 'cancelled' ? { text, status: STATUSES.get(status) ?? 'pending' } : [],
  );
  return { type: 'checklist', items };
}
