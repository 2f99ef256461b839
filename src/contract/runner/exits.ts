import { isObject, truncate } from '../../lib/text.js';
import type { Reason } from '../api/statuses.js';
import type { Ending } from '../workflow/progress.js';
import { AGENT_REASONS } from './agent-reasons.js';

const VERDICT_REASONS: Reason[] = ['agent_done', 'agent_failed', 'timeout', ...AGENT_REASONS];

/** Encodes an ending for the verdict file. In a pod that is the termination message, which is cut at 4,096 bytes. */
export function writeVerdict({ reason, error, exitCode, finishedAt }: Ending): string {
  return JSON.stringify({ longhaul: 1, reason, error: error && truncate(error, 500), exitCode, finishedAt });
}

/** The agent can write the verdict file too, so every field is validated. */
function readVerdict(text: string | undefined): Ending | undefined {
  let verdict: unknown;
  try {
    verdict = JSON.parse(text ?? '');
  } catch {
    return undefined;
  }
  if (!isObject(verdict) || verdict.longhaul !== 1) return undefined;
  const reason = VERDICT_REASONS.find((known) => known === verdict.reason);
  if (!reason) return undefined;
  return {
    reason,
    error: typeof verdict.error === 'string' ? verdict.error : undefined,
    exitCode: Number.isSafeInteger(verdict.exitCode) ? Number(verdict.exitCode) : undefined,
    ...(Number.isSafeInteger(verdict.finishedAt) && { finishedAt: Number(verdict.finishedAt) }),
    fromRunner: true,
  };
}

export function endingForExitCode(exitCode: number): Ending {
  if (exitCode === 0) return { reason: 'agent_done', exitCode };
  return { reason: 'agent_failed', exitCode, error: `The agent exited with code ${exitCode}.` };
}

/**
 * Interprets a process's exit.
 * The runner's verdict file decides, if there is one.
 * Without a runner, the exit code decides.
 */
export function endingForExit(exit: { exitCode: number; usesRunner: boolean; verdict?: string }): Ending {
  const { exitCode } = exit;
  if (!exit.usesRunner) return endingForExitCode(exitCode);
  const verdict = readVerdict(exit.verdict);
  if (verdict) return verdict;
  const stopped = exitCode > 128;
  return stopped
    ? {
        reason: 'agent_lost',
        exitCode,
        error: `The runner was stopped by signal ${exitCode - 128} before it reported.`,
      }
    : {
        reason: 'launch_failed',
        exitCode,
        error: `The runner exited with code ${exitCode} before it reported; see the log.`,
      };
}

/** Frozen: released runners and stored records mark a checkpoint that cannot be restored by this prefix alone. */
export const RESTORE_FAILED_PREFIX = 'The session cannot be restored';

export function isRestoreFailure({ reason, error }: { reason: Reason | null; error: string | null }): boolean {
  return reason === 'workspace_failed' && error?.startsWith(RESTORE_FAILED_PREFIX) === true;
}

export function inputTimeoutEnding(seconds: number): Ending {
  const error = `Nobody answered the agent within ${seconds} s; raise input_timeout_seconds if people need longer.`;
  return { reason: 'input_timeout', error };
}
