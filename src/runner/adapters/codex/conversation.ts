import { describeError } from '../../../lib/errors.js';
import { isObject } from '../../../lib/text.js';
import { restoreFailure } from '../../attempt/failure.js';
import {
  checklist,
  mcpFailure,
  paragraphs,
  type Channel,
  type CliTask,
  type Conversation,
  type TurnResult,
} from '../adapter.js';
import { jsonRpc } from '../json-rpc.js';
import { promptHandlers, TOOL_ITEMS, toolCall, toolResult, type Item } from './items.js';
import { CodexJobs } from './jobs.js';

export const MCP_STARTUP_TIMEOUT_SECONDS = 30;
/**
 * Codex gives up at the first 429 that has no Retry-After. These delays add up to a minute, the usual rate-limit
 * window.
 */
const RATE_LIMIT_BACKOFF_SECONDS = [2, 4, 8, 16, 30];

type Tokens = { inputTokens: number; outputTokens: number };
type TokenUsage = { last: Tokens; total: Tokens };
type TurnError = { message: string; codexErrorInfo?: unknown };
type Turn = { id: string; status: string; error?: TurnError | null };
type TurnEnd = TurnResult & { isRateLimit: boolean };
type Thread = { thread: { id: string }; model: string };
type Skill = { name: string; path: string; enabled: boolean };

/** An exhausted quota has a different code, and is not retried because waiting does not help. */
function isRateLimit({ codexErrorInfo: info }: TurnError): boolean {
  if (!isObject(info)) return info === 'rateLimitExceeded' || info === 'serverOverloaded';
  return Object.values(info).some((details) => isObject(details) && details.httpStatusCode === 429);
}

export async function connectCodex(task: CliTask, channel: Channel): Promise<Conversation> {
  const { cwd, options, guidance, resume } = task;
  const usage = { input_tokens: 0, output_tokens: 0, cost_usd: null };
  const changes = new Map<string, unknown>();
  const jobs = new CodexJobs();
  const totals = new Map<string, number>();
  const threadsWithTurns = new Set<string>();
  const startingServers = new Set(Object.keys(task.mcpServers));
  let threadId = '';
  let rateLimitRetries = 0;
  let turn: { id?: string; text: string; end: (turnEnd: TurnEnd) => void } | undefined;
  // Sub-agents have threads of their own.
  const isMainThread = (params: { threadId: string | null }): boolean => params.threadId === threadId;
  const request = jsonRpc(channel, {
    ...promptHandlers(channel, changes),
    'item/agentMessage/delta': (params: { threadId: string; delta: string }) =>
      isMainThread(params) && channel.emit({ type: 'text_delta', text: params.delta }),
    'item/started'({ item }: { item: Item }): void {
      if (item.changes) changes.set(item.id, item.changes);
      jobs.itemStarted(item);
      if (TOOL_ITEMS.includes(item.type)) channel.emit(toolCall(item));
    },
    'item/completed'({ item, ...params }: { threadId: string; item: Item }): void {
      changes.delete(item.id);
      jobs.itemCompleted(item);
      if (TOOL_ITEMS.includes(item.type)) channel.emit(toolResult(item));
      else if (item.type === 'agentMessage' && turn && isMainThread(params))
        channel.emit({ type: 'message', role: 'assistant', text: (turn.text = item.text ?? '') });
    },
    'turn/plan/updated': (params: { threadId: string; plan: { step: string; status: string }[] }) =>
      isMainThread(params) && channel.emit(checklist(params.plan.map(({ step, status }) => ({ text: step, status })))),
    'thread/tokenUsage/updated'({ tokenUsage, ...params }: { threadId: string; tokenUsage: TokenUsage }): void {
      // A thread's total includes earlier attempts, so sum the last counts. Codex repeats the last count on a resume
      // and with rate-limit updates, which must be skipped.
      const isRepeat = totals.get(params.threadId) === tokenUsage.total.inputTokens;
      totals.set(params.threadId, tokenUsage.total.inputTokens);
      if (isRepeat || !threadsWithTurns.has(params.threadId)) return;
      if (isMainThread(params)) {
        rateLimitRetries = 0;
        jobs.mainAgentResponded();
      }
      usage.input_tokens += tokenUsage.last.inputTokens;
      usage.output_tokens += tokenUsage.last.outputTokens;
      channel.emit({ type: 'usage', ...usage });
    },
    'model/rerouted': (params: { threadId: string; toModel: string }) =>
      isMainThread(params) && channel.emit({ type: 'model', name: params.toModel }),
    'mcpServer/startupStatus/updated'({ name, status, error }: { name: string; status: string; error?: string }): void {
      // Each sub-agent starts the servers again, so report only the first outcome for each.
      if (status === 'starting' || !startingServers.delete(name)) return;
      // The part in brackets is a long Rust type name.
      if (status !== 'ready')
        channel.emit(mcpFailure(name, error?.replace(/^.*startup failed: | \[codex_.{0,2000}>\]/g, '')));
    },
    error: ({ error, willRetry }: { error: TurnError; willRetry: boolean }) =>
      willRetry && channel.emit({ type: 'notice', text: error.message }),
    'turn/started'(params: { threadId: string; turn: Turn }): void {
      const { threadId: id } = params;
      threadsWithTurns.add(id);
      if (!isMainThread(params)) jobs.subAgentStarted(id);
      else if (turn) turn.id = params.turn.id;
    },
    'thread/closed': (params: { threadId: string }) => jobs.subAgentEnded(params.threadId),
    'turn/completed'({ turn: { status, error }, ...params }: { threadId: string; turn: Turn }): void {
      if (!isMainThread(params)) return jobs.subAgentEnded(params.threadId);
      turn?.end({
        text: turn.text,
        error: status === 'completed' ? undefined : (error?.message ?? `Its turn was ${status}.`),
        isRateLimit: Boolean(error && isRateLimit(error)),
      });
      turn = undefined;
    },
  });

  await request('initialize', { clientInfo: { name: 'longhaul', version: '1' } });
  channel.send({ method: 'initialized' });
  // Codex's own sandbox needs privileges that a restricted pod does not have.
  const settings = {
    cwd,
    model: options.model,
    developerInstructions: guidance,
    sandbox: 'danger-full-access',
    approvalPolicy: options.auto_accept ? 'never' : 'untrusted',
  };
  const { thread, model } = await (resume
    ? request<Thread>('thread/resume', { threadId: resume, excludeTurns: true, ...settings }).catch((error: unknown) =>
        Promise.reject(restoreFailure(describeError(error))),
      )
    : request<Thread>('thread/start', settings));
  channel.setConversationId((threadId = thread.id));
  channel.emit({ type: 'model', name: model });
  // Codex would start without a slow server's tools, and a short task could end before the server's failure is
  // reported.
  const deadline = Date.now() + (MCP_STARTUP_TIMEOUT_SECONDS + 5) * 1000;
  while (startingServers.size > 0 && Date.now() < deadline) await channel.pause(20);

  const startTurn = (input: object[]): Promise<TurnEnd> =>
    new Promise((end, fail) => {
      turn = { text: '', end };
      request('turn/start', { threadId, input }).catch(fail);
    });
  const runTurn = async (input: object[]): Promise<TurnResult> => {
    let turnEnd = await startTurn(input);
    for (let seconds; turnEnd.isRateLimit && (seconds = RATE_LIMIT_BACKOFF_SECONDS[rateLimitRetries++]);) {
      channel.emit({
        type: 'notice',
        text: `The model's server is busy (${turnEnd.error}); trying again in ${seconds} s.`,
      });
      await channel.pause(seconds * 1000);
      // The thread still has the message and the work so far, so a turn without input continues from there.
      turnEnd = await startTurn([]);
    }
    return turnEnd;
  };

  return {
    turn: (text) => runTurn([{ type: 'text', text }]),
    async command({ name, args, context }): Promise<TurnResult | undefined> {
      const { data } = await request<{ data: { skills: Skill[] }[] }>('skills/list', { cwds: [cwd] });
      const skill = data.flatMap(({ skills }) => skills).find((one) => one.enabled && one.name === name);
      if (!skill) return undefined;
      const text = paragraphs(`$${name} ${args}`.trim(), context);
      return runTurn([
        { type: 'text', text },
        { type: 'skill', name, path: skill.path },
      ]);
    },
    // Codex counts a response's tokens only once its tool calls have returned or been interrupted.
    async interrupt(): Promise<void> {
      const current = turn;
      if (!current?.id) return;
      await new Promise((resolve, reject) => {
        // The turn is left without a result, because that of an interrupted one says nothing about the work.
        current.end = resolve;
        request('turn/interrupt', { threadId, turnId: current.id }).catch(reject);
      });
    },
    background: () => jobs.list(),
    // Given a message, Codex would withhold the results until after its first response.
    deliverResults: () => runTurn([]),
    steer: async (text) =>
      turn?.id !== undefined &&
      request('turn/steer', { threadId, input: [{ type: 'text', text }], expectedTurnId: turn.id }).then(
        () => true,
        () => false,
      ),
  };
}
