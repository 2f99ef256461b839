import { PHASE_LABELS, PHASES } from '../../contract/api/phases.js';
import type { TaskTimings } from '../../contract/api/timings.js';
import { describeDuration } from '../../lib/durations.js';
import { table } from './output.js';

/** One line, such as `queue 40 ms, start 210 ms, agent 12 s so far`. */
export function describeTotals({ phases, totals }: TaskTimings): string | undefined {
  const current = phases.find(({ ended_at }) => ended_at === null)?.phase;
  const parts = PHASES.flatMap((phase) => {
    const seconds = totals[phase];
    if (seconds === undefined) return [];
    return `${PHASE_LABELS[phase].toLowerCase()} ${describeDuration(seconds)}${phase === current ? ' so far' : ''}`;
  });
  return parts.join(', ') || undefined;
}

export function describePhases({ phases }: TaskTimings): string {
  if (phases.length === 0) return 'The task has no phases.';
  const rows = phases.map(({ attempt, phase, started_at, ended_at, seconds }) => [
    String(attempt),
    PHASE_LABELS[phase].toLowerCase(),
    started_at,
    `${describeDuration(seconds)}${ended_at ? '' : ' so far'}`,
  ]);
  return table([['ATTEMPT', 'PHASE', 'STARTED', 'TOOK'], ...rows]);
}
