import { isObject, truncate } from '../../lib/text.js';
import type { Reason } from '../api/statuses.js';
import type { Ending } from '../workflow/progress.js';

/** The reasons by which an agent may refine a failed callback. */
export const AGENT_REASONS = [
  'oom_killed',
  'config_error',
  'launch_failed',
  'stalled',
  'workspace_failed',
  'output_policy',
  'budget_exceeded',
  'setup_failed',
  'verification_failed',
] as const;
const VERDICT_REASONS: Reason[] = ['agent_done', 'agent_failed', 'timeout', ...AGENT_REASONS];

export function agentReason(reason: unknown): (typeof AGENT_REASONS)[number] | undefined {
  return AGENT_REASONS.find((known) => known === reason);
}

/** Short enough for a pod's termination message, which is cut at 4,096 bytes. */
export function writeVerdict({ reason, error, exitCode, finishedAt }: Ending): string {
  return JSON.stringify({ longhaul: 1, reason, error: error && truncate(error, 500), exitCode, finishedAt });
}

/** The agent can write this file too, so nothing in it is taken on trust. */
function readVerdict(text: string | undefined): Ending | undefined {
  let note: unknown;
  try {
    note = JSON.parse(text ?? '');
  } catch {
    return undefined;
  }
  if (!isObject(note) || note.longhaul !== 1) return undefined;
  const reason = VERDICT_REASONS.find((known) => known === note.reason);
  if (!reason) return undefined;
  return {
    reason,
    error: typeof note.error === 'string' ? note.error : undefined,
    exitCode: Number.isSafeInteger(note.exitCode) ? Number(note.exitCode) : undefined,
    ...(Number.isSafeInteger(note.finishedAt) && { finishedAt: Number(note.finishedAt) }),
    fromRunner: true,
  };
}

export function endingForExitCode(exitCode: number): Ending {
  if (exitCode === 0) return { reason: 'agent_done', exitCode };
  return { reason: 'agent_failed', exitCode, error: `The agent exited with code ${exitCode}.` };
}

/** What an exit means. A program's code decides; a runner that exits without a verdict was stopped from outside. */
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
