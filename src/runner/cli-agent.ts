import { realpathSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { describeSize } from '../contract/api/limits.js';
import { CLIS } from '../contract/runner/agent-clis.js';
import { describeError } from '../lib/errors.js';
import { sleep } from '../lib/timing.js';
import type { Channel, CliAdapter, Conversation } from './adapters/adapter.js';
import { claude } from './adapters/claude.js';
import { codex } from './adapters/codex.js';
import { copilot } from './adapters/copilot.js';
import { gemini } from './adapters/gemini.js';
import type { Agent, AgentConclusion, Verdict } from './agent.js';
import { Background } from './background.js';
import { asPlainMessage, cliTaskFor, promptFor } from './cli-task.js';
import { isOnPath } from './helpers/helpers.js';
import { jsonLines, LINE_BYTES } from './json-lines.js';
import { COMPLAINT_BYTES, OutputTail } from './output-tail.js';
import type { People } from './people.js';
import { AttemptFailure, type Run } from './run.js';
import { Transcript } from './workspace/transcript.js';

const ADAPTERS: Record<string, CliAdapter | undefined> = { claude, gemini, codex, copilot };

/** Who may give the agent another turn. */
export interface Partners {
  people: People;
  /** Checks the work after a turn, and returns what the agent must put right, if anything. */
  review?: () => Promise<string | undefined>;
}

/** Fails before anything is cloned or downloaded. */
export function requireCli({ environment }: Run): CliAdapter {
  const { type } = environment.settings;
  const [adapter, facts] = [ADAPTERS[type], CLIS[type]];
  if (!adapter || !facts)
    throw new AttemptFailure('config_error', `This image's runner has no '${type}' agent; rebuild the image.`);
  if (isOnPath(type, environment.agentEnv.PATH)) return adapter;
  const where = environment.worktreeFolder ? 'on the machine that runs Longhaul' : 'in the agent image';
  throw new AttemptFailure(
    'config_error',
    `${facts.title} is not installed: run \`npm install -g ${facts.npmPackage}\` ${where}.`,
  );
}

/** A coding agent's CLI, held in conversation for as many turns as people or its checks give it. */
export async function cliAgent(
  run: Run,
  adapter: CliAdapter,
  { people, review }: Partners,
  folder: string,
  signal: AbortSignal,
): Promise<Agent> {
  const { environment, events, log, masker, plan } = run;
  const { type } = environment.settings;
  const task = cliTaskFor(run, adapter, realpathSync(folder));
  const transcript = new Transcript(run, adapter.transcripts);
  await transcript.restore(task.cwd, signal);
  const { args, env } = adapter.prepare(task);

  let listener: (message: never) => void = () => undefined;
  let verdict: Verdict | undefined;
  let conversation: Conversation | undefined;
  let text = '';
  let pauses = 0;
  const closed = new AbortController();
  const stderr = new OutputTail(masker, COMPLAINT_BYTES, (bytes) => log.write(bytes));
  const onStdout = jsonLines({
    object(message): void {
      try {
        listener(message as never);
      } catch (error) {
        log.note(`A line of ${type}'s output was not understood: ${describeError(error)}`);
      }
    },
    text: (line) => log.lines(line),
    tooLong: () =>
      events.notice(`A line of ${type}'s output was longer than ${describeSize(LINE_BYTES)}, and is left out.`),
  });
  const channelOn = (input: Writable): Channel => ({
    send: (message) => void input.write(`${JSON.stringify(message)}\n`),
    onMessage: (given) => void (listener = given),
    emit(event): void {
      // An agent that is stopped has no result, and its last words stand in.
      if (event.type === 'message') text = event.text;
      if (event.type === 'warning') events.warn(event.text);
      else events.emit(event);
    },
    closed: closed.signal,
    async pause(milliseconds, { excused = true } = {}): Promise<void> {
      pauses += Number(excused);
      await sleep(milliseconds, closed.signal);
      pauses -= Number(excused);
      // A CLI that is gone answers nothing either, and its exit is the reason.
      if (closed.signal.aborted) await new Promise(() => undefined);
    },
    ask: (asked) => people.ask(asked),
    tell: (words) => people.tell(words),
    denied: (what) => void people.denied.push(what),
    identify: (id) => void (transcript.id = id),
  });

  async function hold(input: Writable): Promise<void> {
    const prompt = promptFor(run);
    events.emit({ type: 'message', role: 'user', text: prompt.text });
    const channel = channelOn(input);
    const cli = (conversation = await adapter.connect(task, channel));
    const background = new Background(cli, channel);
    people.steer = async (words) => (await cli.steer?.(asPlainMessage(words))) ?? false;
    people.listen();
    // Only the task's own instructions can be a command, never a person's message or a check's output.
    let { command } = prompt;
    let next: string | undefined = prompt.text;
    while (next !== undefined) {
      verdict = undefined;
      const answer = (command && (await cli.command(command))) ?? (await cli.turn(asPlainMessage(next)));
      command = undefined;
      const result = await background.see(answer);
      if (result.error) throw new Error(result.error);
      text = result.text;
      next = people.takeArrived() ?? (await review?.());
      if (next !== undefined) continue;
      verdict = {};
      next = await people.takeMessages().catch(() => undefined);
    }
  }

  return {
    command: [type, ...args, ...(plan.options.flags ?? [])],
    cwd: task.cwd,
    env: env ?? {},
    transcript,
    get verdict(): Verdict | undefined {
      return verdict;
    },
    get isPaused(): boolean {
      return pauses > 0;
    },
    interrupt: async () => conversation?.interrupt?.(),
    converse: (input) =>
      hold(input).catch((error: unknown) => {
        const words = `${CLIS[type]?.title} failed: ${describeError(error)}`;
        verdict = { failure: error instanceof AttemptFailure ? error : new AttemptFailure('agent_failed', words) };
      }),
    onOutput: (bytes, stream) => (stream === 'stdout' ? onStdout(bytes) : stderr.add(bytes)),
    conclude(): AgentConclusion {
      closed.abort();
      return { text: masker.text(text), complaint: stderr.text().trim() };
    },
  };
}
