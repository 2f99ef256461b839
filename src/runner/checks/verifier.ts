import type { AgentOptions } from '../../contract/api/agent-options.js';
import { OPTION_DEFAULTS } from '../../contract/api/option-defaults.js';
import type { CommandOutcome } from '../../contract/runner/events.js';
import { truncate } from '../../lib/text.js';
import type { Run } from '../run.js';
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

/** Runs the task's `verify` command after each of the agent's turns, and keeps the count. */
export class Verifier {
  isRunning = false;
  /** The repository's files when the last round passed. */
  verifiedTree: string | undefined;
  private readonly interrupted = new AbortController();
  private round: number;
  private last: CommandOutcome | undefined;

  constructor(
    private readonly run: Run,
    private readonly workspace: Workspace,
    private readonly verify: NonNullable<AgentOptions['verify']>,
  ) {
    this.round = run.plan.spent.verify_rounds ?? 0;
  }

  /** Why the work does not count as verified, if it does not. */
  get failure(): string | undefined {
    if (!this.last) return 'The agent ended before its work could be verified. Its work is kept.';
    if (this.last.passed) return undefined;
    return `The work is kept, but did not pass: in round ${this.round}, the verify command ${describeFailure(this.last)}`;
  }

  /** Ends the round under way, and lets no other begin. */
  interrupt(): void {
    this.interrupted.abort();
  }

  /** Runs one round, and returns the agent's next prompt if it failed and another may follow. Rejects if it is stopped. */
  async review(taskStop: AbortSignal): Promise<string | undefined> {
    const { run, verify, workspace } = this;
    const stop = AbortSignal.any([taskStop, this.interrupted.signal]);
    stop.throwIfAborted();
    const round = ++this.round;
    // A script has no conversation to take the output. Work that came after the last round is still checked.
    const allowed = run.environment.settings.type === 'shell' ? 1 : (verify.max_rounds ?? OPTION_DEFAULTS.verifyRounds);
    const max_rounds = Math.max(round, allowed);
    [this.isRunning, this.last, this.verifiedTree] = [true, undefined, undefined];
    try {
      run.events.notice(`Verifying, round ${round} of ${max_rounds}: ${truncate(verify.command, 1000)}`);
      const outcome = await runScript(run, verify.command, workspace.workingFolder, stop);
      run.events.emit({ type: 'verify', round, max_rounds, ...outcome });
      this.last = outcome;
      if (outcome.passed) this.verifiedTree = (await workspace.repository?.snapshot(stop).catch(() => undefined))?.tree;
      return outcome.passed || round === max_rounds ? undefined : feedbackOn(outcome, max_rounds - round);
    } finally {
      this.isRunning = false;
    }
  }
}
