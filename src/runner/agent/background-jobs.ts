// An agent may end its turn to wait for work that it started. In a terminal it would get another turn when that work
// ends, so the runner gives it one too.
import { truncate } from '../../lib/text.js';
import type { BackgroundJob, Channel, Conversation, TurnResult } from '../adapters/adapter.js';

const POLL_MS = 100;
/** A command may be a server that never ends. Sub-agents do end, so they have no such limit. */
const COMMAND_TIMEOUT_MS = 60_000;
/** Bounds the extra turns of an agent that starts another command in each of them. */
const MAX_COMMAND_TURNS = 10;
const FINAL_ANSWER = 'Then give your whole final answer.';

function bulletList(jobs: BackgroundJob[]): string {
  return jobs.map(({ name }) => `- ${truncate(name, 200)}`).join('\n');
}

/** Gives the agent further turns until nothing that it waits for is running. */
export class BackgroundJobWaiter {
  private readonly reminded = new Set<string>();
  private readonly abandoned = new Set<string>();

  constructor(
    private readonly conversation: Conversation,
    private readonly channel: Channel,
  ) {}

  /** Takes the result of the turn that just ended, and returns the result of the last extra turn. */
  async settle(first: TurnResult): Promise<TurnResult> {
    let result = first;
    for (let commandTurns = 0; !result.error;) {
      if (this.running('agent').length > 0) {
        result = await this.turnAfterAgents();
        continue;
      }
      const next = commandTurns++ < MAX_COMMAND_TURNS ? await this.awaitCommands() : undefined;
      if (next === undefined) break;
      result = await this.conversation.turn(next);
    }
    return result;
  }

  private running(kind: BackgroundJob['kind']): BackgroundJob[] {
    return (this.conversation.background?.() ?? []).filter((job) => job.kind === kind && !this.abandoned.has(job.id));
  }

  private notice(text: string, jobs: BackgroundJob[]): void {
    this.channel.emit({ type: 'notice', text: `${text}\n${bulletList(jobs)}` });
  }

  private async turnAfterAgents(): Promise<TurnResult> {
    this.notice('The agent ended its turn; waiting for its sub-agents:', this.running('agent'));
    // This wait counts towards the stall limit, because a working sub-agent produces output.
    while (this.running('agent').length > 0) await this.channel.pause(POLL_MS, { countsAsStall: true });
    const text = `Your sub-agents have ended. Look at their results, and finish the task. ${FINAL_ANSWER}`;
    return this.conversation.deliverResults?.() ?? this.conversation.turn(text);
  }

  /** Returns the agent's next prompt, or undefined if no command is worth another turn. */
  private async awaitCommands(): Promise<string | undefined> {
    const commands = this.running('command');
    if (commands.length === 0) return undefined;
    if (commands.some(({ id }) => !this.reminded.has(id))) {
      for (const { id } of commands) this.reminded.add(id);
      this.notice('The agent ended its turn, and is reminded of the commands that still run:', commands);
      return (
        `These commands still run, and will be killed when the task ends:\n${bulletList(commands)}\n` +
        `Wait for those whose work you need, and stop the others. ${FINAL_ANSWER}`
      );
    }
    this.notice(`Waiting up to ${COMMAND_TIMEOUT_MS / 1000} s for the agent's commands:`, commands);
    const deadline = Date.now() + COMMAND_TIMEOUT_MS;
    while (this.running('command').length > 0 && Date.now() < deadline) await this.channel.pause(POLL_MS);
    for (const { id } of this.running('command')) this.abandoned.add(id);
    const ended = commands.filter(({ id }) => !this.abandoned.has(id));
    if (ended.length === 0) return undefined;
    return `These commands have ended:\n${bulletList(ended)}\nLook at their results, and finish the task. ${FINAL_ANSWER}`;
  }
}
