import type { AgentOptions } from '../../contract/agent-options.js';
import type { AgentEvent } from '../../contract/events.js';
import type { McpServer } from '../../contract/mcp-servers.js';
import { isObject } from '../../contract/text.js';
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
  /** With `${NAME}` replaced by the agent's variables. */
  mcpServers: Record<string, McpServer>;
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
}

export interface TurnResult {
  text: string;
  error?: string;
}

export interface Conversation {
  /** Resolves when the agent has answered. */
  turn(text: string): Promise<TurnResult>;
  /** Adds a message to the turn under way, and says whether that worked. */
  steer?(text: string): Promise<boolean>;
}

/** How the runner drives one CLI. */
export interface CliAdapter {
  transcripts: TranscriptPlace;
  /** Relative to HOME. */
  skillsFolder: string;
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

/** The shape in which Claude Code and Copilot take MCP servers. */
export function mcpConfig(servers: CliTask['mcpServers'], extra: object = {}): string {
  const entries = Object.entries(servers).map(([name, server]) => [
    name,
    { ...(server.url ? { type: 'http' } : { args: [] }), ...server, ...extra },
  ]);
  return JSON.stringify({ mcpServers: Object.fromEntries(entries) as unknown });
}
