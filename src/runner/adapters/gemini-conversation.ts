// Over ACP, Gemini CLI tells nothing of its sub-agents, side calls, to-dos or MCP servers, so two of its files are read.
import { join } from 'node:path';
import { identify, isAlive, type ProcessId } from '../../lib/processes.js';
import { jsonLines } from '../json-lines.js';
import { connectAcp, outputOf, type Update } from './acp.js';
import {
  checklist,
  mcpFailure,
  paragraphs,
  type BackgroundJob,
  type Channel,
  type CliTask,
  type Conversation,
} from './adapter.js';
import { followFile } from './follow-file.js';
import { expandCommand } from './gemini-commands.js';

const MCP_FAILURE = /\[MCP \w+\] .*?MCP server '([\w-]+)'(?: is connected)?(?:: | (?=requires authentication))(.*)/;
const BACKGROUND_COMMAND = /^(?:Background process started with PID|Command moved to background \(PID:) (\d+)/;

type Todo = { description?: unknown; status?: unknown } | null;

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

function followLines(path: string, channel: Channel, on: Partial<Parameters<typeof jsonLines>[0]>): () => void {
  const ignore = (): void => undefined;
  return followFile(path, jsonLines({ object: ignore, text: ignore, tooLong: ignore, ...on }), channel.closed);
}

/** Counts every answer of the model, whoever asked. */
function followResponses(path: string, channel: Channel, onTodos: (todos: Todo[]) => void): () => void {
  const usage = { input_tokens: 0, output_tokens: 0, cost_usd: null };
  return followLines(path, channel, {
    object({ response }: { response?: Chunk | Chunk[] }): void {
      const chunks = [response ?? []].flat();
      for (const { functionCall: call } of chunks.flatMap(({ candidates }) => candidates?.[0]?.content?.parts ?? []))
        if (call?.name === 'write_todos' && Array.isArray(call.args?.todos)) onTodos(call.args.todos);
      // Each chunk has the response's counts so far.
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
      // It starts each server twice, and the error is followed by its own stack.
      if (!name || failed.has(name)) return;
      failed.add(name);
      channel.emit(mcpFailure(name, reason?.replace(/ \w*Error(?: \[\w+\])?: .*| using: \/mcp .*/, '')));
    },
  });
}

export async function connectGemini(task: CliTask, channel: Channel): Promise<Conversation> {
  const files = geminiFiles(task);
  const jobs = new Map<BackgroundJob, ProcessId>();
  let todos: Todo[] = [];
  const readResponses = followResponses(files.responses, channel, (written) => (todos = written));
  followMcpFailures(files.log, channel);

  const onUpdate = (update: Update): void => {
    readResponses();
    if (update.sessionUpdate === 'agent_thought_chunk' && update.content.text?.startsWith('[Retry '))
      channel.emit({ type: 'notice', text: update.content.text });
    if (update.sessionUpdate !== 'tool_call_update' || update.status !== 'completed') return;
    const { toolCallId: id, title = '' } = update;
    if (id.startsWith('write_todos'))
      channel.emit(checklist(todos.map((todo) => ({ text: todo?.description, status: todo?.status }))));
    const pid = update.kind === 'execute' && BACKGROUND_COMMAND.exec(outputOf(update))?.[1];
    const started = pid && identify(Number(pid));
    if (started) jobs.set({ id, kind: 'command', name: `${title} (PID ${pid})` }, started);
  };
  let model: string | undefined;
  const tellModel = (name: string | undefined): void => {
    if (name && name !== model && !name.startsWith('auto')) channel.emit({ type: 'model', name: (model = name) });
  };
  const session = await connectAcp(task, channel, {
    speaksErrors: false,
    onUpdate,
    onAnswer({ _meta: meta }): void {
      readResponses();
      tellModel(meta?.quota?.model_usage?.at(-1)?.model);
    },
  });
  tellModel(session.model);

  return {
    turn: session.turn,
    async command(command) {
      const prompt = await expandCommand(task, channel, command);
      // The heading keeps a prompt that itself starts with a slash from being taken for a built-in command.
      return prompt === undefined ? undefined : session.turn(paragraphs('Message:', prompt, command.context));
    },
    background: () => [...jobs].flatMap(([job, started]) => (isAlive(started) ? job : [])),
  };
}
