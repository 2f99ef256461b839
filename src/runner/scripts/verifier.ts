import type { AgentOptions } from '../../contract/api/agent-options.js';
import { OPTION_DEFAULTS } from '../../contract/api/option-defaults.js';
import type { CommandOutcome } from '../../contract/runner/events.js';
import { truncate } from '../../lib/text.js';
import type { Attempt } from '../attempt/attempt.js';
import type { Workspace } from '../workspace/workspace.js';
import { describeFailure, runScript } from './run-script.js';

function feedbackOn({ command, exit_code, output }: CommandOutcome, roundsLeft: number): string {
  return [
    `Longhaul checked your work, and the check failed with exit code ${exit_code}. Fix the cause, not the check, and end your turn.`,
    `The check will run ${roundsLeft === 1 ? 'once more' : `up to ${roundsLeft} more times`}.`,
    `The command:\n${command}`,
    output.trim() ? `The end of its output:\n${output}` : 'It printed nothing.',
  ].join('\n\n');
}

/** Runs the task's `verify` command after each of the agent's turns, and counts the rounds. */
export class Verifier {
  isRunning = false;
  /** The git tree of the files that passed the last round. */
  verifiedTree: string | undefined;
  private readonly interrupted = new AbortController();
  private round: number;
  private last: CommandOutcome | undefined;

  constructor(
    private readonly attempt: Attempt,
    private readonly workspace: Workspace,
    private readonly verify: NonNullable<AgentOptions['verify']>,
  ) {
    this.round = attempt.plan.spent.verify_rounds ?? 0;
  }

  /** Why the work does not count as verified. Undefined if it passed. */
  get failure(): string | undefined {
    if (!this.last) return 'The agent ended before its work could be verified. Its work is kept.';
    if (this.last.passed) return undefined;
    return `The work is kept, but did not pass: in round ${this.round}, the verify command ${describeFailure(this.last)}`;
  }

  /** Stops the current round, and prevents further ones. */
  interrupt(): void {
    this.interrupted.abort();
  }

  /** Runs one round. If it fails and rounds remain, returns the agent's next prompt. Rejects if it is stopped. */
  review(taskStop: AbortSignal): Promise<string | undefined> {
    return this.attempt.phases.during('verify', () => this.runRound(taskStop));
  }

  private async runRound(taskStop: AbortSignal): Promise<string | undefined> {
    const { attempt, verify, workspace } = this;
    const stop = AbortSignal.any([taskStop, this.interrupted.signal]);
    stop.throwIfAborted();
    const round = ++this.round;
    // A script cannot take feedback, so it gets one round. Work done after the last round is still verified, in an
    // extra one.
    const allowed =
      attempt.environment.settings.type === 'shell' ? 1 : (verify.max_rounds ?? OPTION_DEFAULTS.verifyRounds);
    const max_rounds = Math.max(round, allowed);
    [this.isRunning, this.last, this.verifiedTree] = [true, undefined, undefined];
    try {
      attempt.events.notice(`Verifying, round ${round} of ${max_rounds}: ${truncate(verify.command, 1000)}`);
      const outcome = await runScript(attempt, verify.command, workspace.workingFolder, stop);
      attempt.events.emit({ type: 'verify', round, max_rounds, ...outcome });
      this.last = outcome;
      if (outcome.passed) this.verifiedTree = (await workspace.repository?.snapshot(stop).catch(() => undefined))?.tree;
      return outcome.passed || round === max_rounds ? undefined : feedbackOn(outcome, max_rounds - round);
    } finally {
      this.isRunning = false;
    }
  }
}
