import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { PHASE_LABELS, PHASES } from '../../../contract/api/phases.js';
import type { TaskRecord } from '../../../contract/api/record.js';
import { isEnded } from '../../../contract/api/statuses.js';
import type { PhaseTiming, TaskTimings } from '../../../contract/api/timings.js';
import { formatDuration } from '../lib/format.js';
import { publish } from '../lib/live.js';
import { useResource } from '../lib/resource.js';
import { pageVisible } from '../lib/store.js';
import { Copyable } from '../parts/action.js';
import { Card } from '../parts/page.js';

/** No live event announces a new phase, so an active task's timings are polled. */
const POLL_MS = 2000;
/** In percent, so that a short phase can still be seen. */
const MIN_WIDTH = 1;
const BAR_HEIGHT = 8;

function useTimings({ task_id: id, status }: TaskRecord): TaskTimings | undefined {
  const topic = `timings:${id}`;
  useEffect(() => {
    if (isEnded(status)) return undefined;
    const timer = setInterval(() => pageVisible.value && publish(topic), POLL_MS);
    return () => clearInterval(timer);
  }, [topic, status]);
  const { data, stale } = useResource<TaskTimings>(`/tasks/${id}/timings`, [`task:${id}`, topic]);
  return stale ? undefined : data;
}

/** One phase's stretches, placed along the whole of the task's time. */
function Track({ stretches, from, seconds }: { stretches: PhaseTiming[]; from: number; seconds: number }): VNode {
  return (
    <svg height={BAR_HEIGHT} aria-hidden="true">
      {stretches.map((stretch) => {
        const width = Math.max(MIN_WIDTH, (100 * stretch.seconds) / seconds);
        const x = Math.min(100 - width, (Date.parse(stretch.started_at) - from) / 10 / seconds);
        return (
          <rect key={stretch.started_at} x={`${x}%`} width={`${width}%`} height={BAR_HEIGHT} rx={2}>
            <title>{`Attempt ${stretch.attempt}: ${formatDuration(stretch.seconds)}`}</title>
          </rect>
        );
      })}
    </svg>
  );
}

export function Timings({ task }: { task: TaskRecord }): VNode | null {
  const { phases = [], totals = {}, trace_id } = useTimings(task) ?? {};
  const [first, last] = [phases[0], phases.at(-1)];
  if (!first || !last) return null;
  const from = Date.parse(first.started_at);
  const seconds = Math.max(0.001, (Date.parse(last.started_at) - from) / 1000 + last.seconds);
  return (
    <Card title="Where the time went" aside={<small>{formatDuration(seconds)}</small>}>
      <ul class="ranking timings">
        {PHASES.filter((phase) => phase in totals).map((phase) => {
          const isCurrent = last.phase === phase && last.ended_at === null;
          return (
            <li key={phase} class={isCurrent ? 'busy' : 'accent'}>
              <div class="row tight">
                <span class="grow">{PHASE_LABELS[phase]}</span>
                {isCurrent && <small>so far</small>}
                <b>{formatDuration(totals[phase])}</b>
              </div>
              <Track stretches={phases.filter((stretch) => stretch.phase === phase)} from={from} seconds={seconds} />
            </li>
          );
        })}
      </ul>
      {trace_id && (
        <div class="trace-id">
          <small>Trace</small>
          <Copyable text={trace_id} label="trace's id" />
        </div>
      )}
    </Card>
  );
}
