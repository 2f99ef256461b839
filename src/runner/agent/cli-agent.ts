import { realpathSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { describeSize } from '../../contract/api/limits.js';
import { CLIS } from '../../contract/runner/agent-clis.js';
import { describeError } from '../../lib/errors.js';
import { jsonLines, MAX_LINE_BYTES } from '../../lib/json-lines.js';
import { sleep } from '../../lib/timing.js';
import { paragraphs, type Channel, type CliAdapter, type Conversation } from '../adapters/adapter.js';
import type { Attempt } from '../attempt/attempt.js';
import { AttemptFailure } from '../attempt/failure.js';
import { Transcript } from '../checkpoint/transcript.js';
import { ERROR_OUTPUT_BYTES, OutputTail } from '../reporting/output-tail.js';
import type { Workspace } from '../workspace/workspace.js';
import type { Agent, AgentOutput, ReportedResult } from './agent.js';
import { BackgroundJobWaiter } from './background-jobs.js';
import { asPlainMessage, cliTaskFor, promptFor } from './cli-task.js';
import type { HumanInput } from './human-input.js';

/** The sources of further turns for the agent. */
interface FollowUps {
  humanInput: HumanInput;
  /** Verifies the work after a turn. Returns a prompt that says what to fix, if anything. */
  review?: () => Promise<string | undefined>;
}

/** Wraps an agent CLI. It gets one turn for the task, and more for people's messages and failed verifications. */
export async function createCliAgent(
  attempt: Attempt,
  adapter: CliAdapter,
  workspace: Pick<Workspace, 'workingFolder' | 'agentNotices'>,
  { humanInput, review }: FollowUps,
  signal: AbortSignal,
): Promise<Agent> {
  const { environment, events, log, masker, plan } = attempt;
  const { type } = environment.settings;
  const task = cliTaskFor(attempt, adapter, realpathSync(workspace.workingFolder), workspace.agentNotices);
  const transcript = new Transcript(attempt, adapter.transcripts);
  await transcript.restore(task.cwd, signal);
  const { args, env } = adapter.prepare(task);

  let listener: (message: never) => void = () => undefined;
  let result: ReportedResult | undefined;
  let conversation: Conversation | undefined;
  let text = '';
  let pauses = 0;
  const closed = new AbortController();
  const stderr = new OutputTail(masker, ERROR_OUTPUT_BYTES, (bytes) => log.write(bytes));
  const onStdout = jsonLines({
    object(message): void {
      try {
        listener(message as never);
      } catch (error) {
        log.notice(`A line of ${type}'s output was not understood: ${describeError(error)}`);
      }
    },
    text: (line) => log.lines(line),
    tooLong: () =>
      events.notice(`A line of ${type}'s output was longer than ${describeSize(MAX_LINE_BYTES)}, and is left out.`),
  });
  const createChannel = (input: Writable): Channel => ({
    send: (message) => void input.write(`${JSON.stringify(message)}\n`),
    onMessage: (handler) => void (listener = handler),
    emit(event): void {
      // An agent that is stopped gives no result, so its last message serves as one.
      if (event.type === 'message') text = event.text;
      if (event.type === 'tool_result') humanInput.kept.forgetQuestions();
      // As it is stopped, a CLI reports the call that waits as rejected, which no person has done.
      const isCutShort = event.type === 'tool_result' && humanInput.isWaiting && attempt.terminated.aborted;
      if (isCutShort) events.emit({ ...event, output: 'Stopped while the agent waited for a person.' });
      else if (event.type === 'warning') events.warn(event.text);
      else events.emit(event);
    },
    closed: closed.signal,
    async pause(milliseconds, { countsAsStall = false } = {}): Promise<void> {
      if (!countsAsStall) pauses++;
      await sleep(milliseconds, closed.signal);
      if (!countsAsStall) pauses--;
      // Never return once the CLI is gone, as with any unanswered request. Its exit then decides the outcome.
      if (closed.signal.aborted) await new Promise(() => undefined);
    },
    ask: (question) => humanInput.ask(question),
    sendToAgent: (message) => humanInput.sendToAgent(message),
    denied: (what) => void humanInput.denied.push(what),
    setConversationId: (id) => void (transcript.id = id),
  });

  async function converse(input: Writable): Promise<void> {
    const prompt = promptFor(attempt, humanInput.kept.prompt);
    events.emit({ type: 'message', role: 'user', text: prompt.text });
    const channel = createChannel(input);
    const cli = (conversation = await adapter.connect(task, channel));
    const background = new BackgroundJobWaiter(cli, channel);
    humanInput.steer = async (message) => (await cli.steer?.(asPlainMessage(message))) ?? false;
    humanInput.listen();
    const prefaced = (words: string): string => paragraphs(plan.preface ?? '', words);
    // Only the task's own instructions can be a slash command, never a person's message or a verification's output.
    let command = prompt.command && { ...prompt.command, context: prefaced(prompt.command.context) };
    let next: string | undefined = prefaced(prompt.text);
    while (next !== undefined) {
      result = undefined;
      const answer = (command && (await cli.command(command))) ?? (await cli.turn(asPlainMessage(next)));
      command = undefined;
      humanInput.kept.forgetAll();
      const lastTurn = await background.settle(answer);
      if (lastTurn.error) throw new Error(lastTurn.error);
      text = lastTurn.text;
      next = humanInput.drainQueued() ?? (await review?.());
      if (next !== undefined) continue;
      result = {};
      next = await humanInput.drainOrClose().catch(() => undefined);
    }
  }

  return {
    command: [type, ...args, ...(plan.options.flags ?? [])],
    cwd: task.cwd,
    env: env ?? {},
    transcript,
    get result(): ReportedResult | undefined {
      return result;
    },
    get isPaused(): boolean {
      return pauses > 0;
    },
    get hasSubAgent(): boolean {
      const jobs = conversation?.background?.() ?? [];
      return jobs.some(({ kind }) => kind === 'agent') || conversation?.hasSubAgent?.() === true;
    },
    interrupt: async () => conversation?.interrupt?.(),
    converse: (input) =>
      converse(input).catch((error: unknown) => {
        const message = `${CLIS[type]?.title} failed: ${describeError(error)}`;
        result = { failure: error instanceof AttemptFailure ? error : new AttemptFailure('agent_failed', message) };
      }),
    onOutput: (bytes, stream) => (stream === 'stdout' ? onStdout(bytes) : stderr.add(bytes)),
    collectOutput(): AgentOutput {
      closed.abort();
      return { text: masker.text(text), errorOutput: stderr.text().trim() };
    },
  };
}
