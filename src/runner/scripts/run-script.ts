import { randomUUID } from 'node:crypto';
import { LIMITS } from '../../contract/api/limits.js';
import type { CommandOutcome } from '../../contract/runner/events.js';
import { describeError } from '../../lib/errors.js';
import { stripTerminalCodes } from '../../lib/terminal-codes.js';
import { tailText } from '../../lib/text.js';
import type { Attempt } from '../attempt/attempt.js';
import { AttemptFailure } from '../attempt/failure.js';
import { runProcess } from '../processes/run-process.js';
import { OutputTail } from '../reporting/output-tail.js';

/** Marks one script's processes, so that they can be killed without affecting the agent's. */
const MARK_VARIABLE = 'LONGHAUL_SCRIPT';
const MAX_QUOTED_OUTPUT_BYTES = 1000;

/**
 * Runs `setup` or `verify` with the agent's variables, and kills whatever it leaves running. Rejects if it is stopped.
 */
export async function runScript(
  attempt: Attempt,
  command: string,
  cwd: string,
  stop: AbortSignal,
): Promise<CommandOutcome> {
  const { environment, masker, log } = attempt;
  stop.throwIfAborted();
  const output = new OutputTail(masker, LIMITS.checkOutputBytes, (bytes) => log.write(bytes));
  const [mark, startedAt] = [randomUUID(), Date.now()];
  const { exitCode, finishedAt } = await runProcess({
    // With -e, a later line cannot hide a failed one. Merging the two streams keeps the output in order.
    command: ['/bin/sh', '-c', 'exec /bin/sh -ec -- "$0" sh 2>&1', command],
    cwd,
    env: { ...environment.agentEnv, [MARK_VARIABLE]: mark },
    mark: `${MARK_VARIABLE}=${mark}`,
    graceMs: environment.settings.stop_grace_seconds * 1000,
    stop,
    onOutput: (bytes) => output.add(bytes),
  }).catch((error: unknown) => {
    throw new AttemptFailure('workspace_failed', `A script cannot start in ${cwd}: ${describeError(error)}`);
  });
  // Colour codes would cost the agent tokens, and garble the task's error.
  const text = stripTerminalCodes(output.text());
  stop.throwIfAborted();
  const duration_seconds = Math.round((finishedAt - startedAt) / 100) / 10;
  return { command, passed: exitCode === 0, exit_code: exitCode, duration_seconds, output: text };
}

/** Completes a sentence in the task's `error`. */
export function describeFailure({ exit_code, output }: CommandOutcome): string {
  const end = tailText(Buffer.from(output.trim()), MAX_QUOTED_OUTPUT_BYTES);
  return `exited with code ${exit_code}.${end && ` Its last output: ${end}`}`;
}
