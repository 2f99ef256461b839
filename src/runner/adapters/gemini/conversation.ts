// Over ACP, Gemini CLI does not report its sub-agents, side calls, to-dos or MCP servers, so two of its files are read.
import { join } from 'node:path';
import type { SessionUpdate } from '@agentclientprotocol/sdk/unstable';
import { jsonLines, type LineHandlers } from '../../../lib/json-lines.js';
import { identify, isAlive, type ProcessId } from '../../../lib/processes.js';
import { connectAcp, outputOf, textOf } from '../acp.js';
import {
  checklist,
  mcpFailure,
  paragraphs,
  type BackgroundJob,
  type Channel,
  type CliTask,
  type Conversation,
} from '../adapter.js';
import { expandCommand } from './commands.js';
import { followFile } from './follow-file.js';

const MCP_FAILURE =
  /\[MCP \w+\] .{0,500}?MCP server '([\w-]+)'(?: is connected)?(?:: | (?=requires authentication))(.*)/;
const BACKGROUND_COMMAND = /^(?:Background process started with PID|Command moved to background \(PID:) (\d+)/;

type Todo = { description?: unknown; status?: unknown } | null;
/** What Gemini CLI puts in the `_meta.quota` of a prompt's response. */
type Quota = { model_usage?: { model: string }[] };

interface Chunk {
  candidates?: { content?: { parts?: { functionCall?: { name?: string; args?: { todos?: Todo[] } } }[] } }[];
  usageMetadata?: {
    promptTokenCount?: number;
    toolUsePromptTokenCount?: number;
    candidatesTokenCount?: number;
    thoughtsTokenCount?: number;
  };
}

export function geminiFiles({ folder }: CliTask): { responses: string; log: string } {
  return { responses: join(folder, 'gemini-responses.jsonl'), log: join(folder, 'gemini.log') };
}

function followLines(path: string, channel: Channel, handlers: LineHandlers): () => void {
  return followFile(path, jsonLines(handlers), channel.closed);
}

/** Counts the tokens of every model response, including those to sub-agents and side calls. */
function followResponses(path: string, channel: Channel, onTodos: (todos: Todo[]) => void): () => void {
  const usage = { input_tokens: 0, output_tokens: 0, cost_usd: null };
  return followLines(path, channel, {
    object({ response }: { response?: Chunk | Chunk[] }): void {
      const chunks = [response ?? []].flat();
      for (const { functionCall: call } of chunks.flatMap(({ candidates }) => candidates?.[0]?.content?.parts ?? []))
        if (call?.name === 'write_todos' && Array.isArray(call.args?.todos)) onTodos(call.args.todos);
      // The counts in a response's chunks are cumulative.
      const counts = chunks.findLast(({ usageMetadata }) => usageMetadata?.promptTokenCount)?.usageMetadata;
      if (!counts) return;
      usage.input_tokens += (counts.promptTokenCount ?? 0) + (counts.toolUsePromptTokenCount ?? 0);
      usage.output_tokens += (counts.candidatesTokenCount ?? 0) + (counts.thoughtsTokenCount ?? 0);
      channel.emit({ type: 'usage', ...usage });
    },
  });
}

function followMcpFailures(path: string, channel: Channel): void {
  const failed = new Set<string>();
  followLines(path, channel, {
    text(line): void {
      const [, name, reason] = MCP_FAILURE.exec(line) ?? [];
      // Gemini CLI starts each server twice, so report only its first failure. A stack trace follows the reason.
      if (!name || failed.has(name)) return;
      failed.add(name);
      channel.emit(mcpFailure(name, reason?.replace(/ \w*Error(?: \[\w+\])?: .*| using: \/mcp .*/, '')));
    },
  });
}

export async function connectGemini(task: CliTask, channel: Channel): Promise<Conversation> {
  const files = geminiFiles(task);
  const jobs = new Map<BackgroundJob, ProcessId>();
  const subAgents = new Set<string>();
  let todos: Todo[] = [];
  const readResponses = followResponses(files.responses, channel, (written) => (todos = written));
  followMcpFailures(files.log, channel);

  const onUpdate = (update: SessionUpdate): void => {
    readResponses();
    if (update.sessionUpdate === 'agent_thought_chunk' && textOf(update.content).startsWith('[Retry '))
      channel.emit({ type: 'notice', text: textOf(update.content) });
    if (update.sessionUpdate === 'tool_call' && update.toolCallId.startsWith('invoke_agent'))
      subAgents.add(update.toolCallId);
    if (update.sessionUpdate === 'tool_call_update' && ['completed', 'failed'].includes(update.status ?? ''))
      subAgents.delete(update.toolCallId);
    if (update.sessionUpdate !== 'tool_call_update' || update.status !== 'completed') return;
    const { toolCallId: id, title = '' } = update;
    if (id.startsWith('write_todos'))
      channel.emit(checklist(todos.map((todo) => ({ text: todo?.description, status: todo?.status }))));
    const pid = update.kind === 'execute' && BACKGROUND_COMMAND.exec(outputOf(update))?.[1];
    const started = pid && identify(Number(pid));
    if (started) jobs.set({ id, kind: 'command', name: `${title} (PID ${pid})` }, started);
  };
  let model: string | undefined;
  const emitModel = (name: string | undefined): void => {
    if (name && name !== model && !name.startsWith('auto')) channel.emit({ type: 'model', name: (model = name) });
  };
  const session = await connectAcp(task, channel, {
    reportsErrorsAsText: false,
    onUpdate,
    onPromptResponse({ _meta: meta }): void {
      readResponses();
      emitModel((meta?.quota as Quota | undefined)?.model_usage?.at(-1)?.model);
    },
  });
  emitModel(session.model);

  return {
    turn: session.turn,
    async command(command) {
      const prompt = await expandCommand(task, channel, command);
      // The heading stops Gemini CLI from treating a prompt that starts with a slash as a built-in command.
      return prompt === undefined ? undefined : session.turn(paragraphs('Message:', prompt, command.context));
    },
    hasSubAgent: () => subAgents.size > 0,
    background: () => [...jobs].flatMap(([job, started]) => (isAlive(started) ? job : [])),
  };
}
