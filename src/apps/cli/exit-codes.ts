import { isEnded, type EndedStatus, type Status } from '../../contract/api/statuses.js';

export interface ExitCodeOption {
  detailedExitCode?: boolean;
}

/** Frozen: scripts match on these. */
const DETAILED_CODES = {
  completed: 0,
  error: 1,
  failed: 2,
  timed_out: 3,
  cancelled: 4,
  refused: 5,
  server_down: 6,
  still_active: 7,
} satisfies Record<EndedStatus, number> & Record<string, number>;

export type Outcome = keyof typeof DETAILED_CODES;

export function outcomeOf({ status }: { status: Status }): Outcome {
  return isEnded(status) ? status : 'still_active';
}

export function setExitCode(outcome: Outcome, { detailedExitCode }: ExitCodeOption): void {
  const code = DETAILED_CODES[outcome];
  process.exitCode = detailedExitCode ? code : Math.min(code, 1);
}
