import type { VNode } from 'preact';
import type { TaskRecord } from '../../../contract/api/record.js';
import { isEnded, statusFor, type EndedStatus } from '../../../contract/api/statuses.js';
import { formatClock, formatDuration, formatMoment } from '../lib/format.js';
import type { Tone } from '../parts/badge.js';
import { Elapsed } from '../parts/time.js';
import { phasesOf } from './phases.js';
import { REASON_LABELS } from './reasons.js';

export const ENDING_TONES: Record<EndedStatus, Tone> = {
  completed: 'good',
  failed: 'bad',
  timed_out: 'warn',
  cancelled: 'plain',
};

export function Timeline({ task }: { task: TaskRecord }): VNode {
  const phases = phasesOf(task);
  return (
    <ol class="timeline" aria-label="Phases">
      {phases.map(({ label, at, reason }, index) => {
        const next = phases[index + 1];
        const isCurrent = !next && !isEnded(task.status);
        const tone = reason ? ENDING_TONES[statusFor(reason)] : isCurrent ? 'busy' : undefined;
        return (
          <li key={index} class={tone === 'good' && task.warnings.length > 0 ? 'warn' : tone}>
            <div class="row tight">
              <b class="grow">{label}</b>
              <small>
                {next && formatDuration((Date.parse(next.at) - Date.parse(at)) / 1000)}
                {isCurrent && <Elapsed since={at} />}
              </small>
            </div>
            <small title={formatMoment(at)}>
              {formatClock(at)}
              {reason && next && ` · ${REASON_LABELS[reason]}`}
            </small>
          </li>
        );
      })}
    </ol>
  );
}
