// An agent may end its turn to wait for work that it started. In a terminal it would get another turn; here it must too.
import { truncate } from '../lib/text.js';
import type { BackgroundJob, Channel, Conversation, TurnResult } from './adapters/adapter.js';

const POLL_MS = 100;
/** A command may be a server that never ends. A sub-agent does end, so it has no such limit. */
const COMMAND_TIMEOUT_MS = 60_000;
/** Turns in a row about commands, for an agent that starts another one in each. */
const MAX_COMMAND_TURNS = 10;
const FINAL_ANSWER = 'Then give your whole final answer.';

function listed(jobs: BackgroundJob[]): string {
  return jobs.map(({ name }) => `- ${truncate(name, 200)}`).join('\n');
}

/** Gives the agent further turns until nothing that it waits for is running. */
export class Background {
  private readonly told = new Set<string>();
  private readonly givenUp = new Set<string>();

  constructor(
    private readonly conversation: Conversation,
    private readonly channel: Channel,
  ) {}

  /** Takes a turn's result, and returns that of the last turn. */
  async see(first: TurnResult): Promise<TurnResult> {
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
    return (this.conversation.background?.() ?? []).filter((job) => job.kind === kind && !this.givenUp.has(job.id));
  }

  private notice(words: string, jobs: BackgroundJob[]): void {
    this.channel.emit({ type: 'notice', text: `${words}\n${listed(jobs)}` });
  }

  private async turnAfterAgents(): Promise<TurnResult> {
    this.notice('The agent ended its turn; waiting for its sub-agents:', this.running('agent'));
    // Not excused from the stall limit, since a sub-agent that works gives output.
    while (this.running('agent').length > 0) await this.channel.pause(POLL_MS, { excused: false });
    const words = `Your sub-agents have ended. Look at their results, and finish the task. ${FINAL_ANSWER}`;
    return this.conversation.deliverResults?.() ?? this.conversation.turn(words);
  }

  private async awaitCommands(): Promise<string | undefined> {
    const commands = this.running('command');
    if (commands.length === 0) return undefined;
    if (commands.some(({ id }) => !this.told.has(id))) {
      for (const { id } of commands) this.told.add(id);
      this.notice('The agent ended its turn, and is reminded of the commands that still run:', commands);
      return (
        `These commands still run, and will be killed when the task ends:\n${listed(commands)}\n` +
        `Wait for those whose work you need, and stop the others. ${FINAL_ANSWER}`
      );
    }
    this.notice(`Waiting up to ${COMMAND_TIMEOUT_MS / 1000} s for the agent's commands:`, commands);
    const deadline = Date.now() + COMMAND_TIMEOUT_MS;
    while (this.running('command').length > 0 && Date.now() < deadline) await this.channel.pause(POLL_MS);
    for (const { id } of this.running('command')) this.givenUp.add(id);
    const ended = commands.filter(({ id }) => !this.givenUp.has(id));
    if (ended.length === 0) return undefined;
    return `These commands have ended:\n${listed(ended)}\nLook at their results, and finish the task. ${FINAL_ANSWER}`;
  }
}
