import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { SchedulePreview } from '../../../contract/api/triggers.js';
import { ApiError, withQuery } from '../lib/api.js';
import { toFieldIssue } from '../lib/field-errors.js';
import { useResource } from '../lib/resource.js';

const TYPING_PAUSE_MS = 200;

const PREVIEW_FIELDS = [
  { label: 'The expression', paths: ['cron'] },
  { label: 'The time zone', paths: ['time_zone'] },
];

/** The server has worked out the zone's wall clock, so that is shown as it is, whatever the browser knows of zones. */
function formatWallClock(time: string): string {
  const wallClock = new Date(`${time.slice(0, 19)}Z`);
  const timeStyle = wallClock.getUTCSeconds() ? 'medium' : 'short';
  return wallClock.toLocaleString(undefined, { dateStyle: 'full', timeStyle, hourCycle: 'h23', timeZone: 'UTC' });
}

export function ScheduleTimes({ time_zone, next_times }: Omit<SchedulePreview, 'description'>): VNode {
  return (
    <div class="schedule-times">
      <small>Next, in {time_zone}:</small>
      <ol>
        {next_times.map((time) => (
          <li key={time}>
            <time dateTime={time} title={time}>
              {formatWallClock(time)}
            </time>
          </li>
        ))}
      </ol>
    </div>
  );
}

/** Says what an expression means while it is typed, or what is still wrong with it. */
export function LivePreview({ cron, time_zone }: { cron: string; time_zone: string }): VNode {
  const [path, setPath] = useState<string>();
  useEffect(() => {
    const typed = cron.trim() ? withQuery('/triggers/preview', { cron, time_zone: time_zone.trim() }) : undefined;
    const timer = setTimeout(() => setPath(typed), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [cron, time_zone]);
  const { data, error } = useResource<SchedulePreview>(path);
  const issues = error instanceof ApiError ? error.details : [];
  return (
    <div class="schedule-preview" role="status">
      {data?.description && <strong>{data.description}</strong>}
      {data && <ScheduleTimes {...data} />}
      {issues.map((line) => (
        <small key={line}>{toFieldIssue(line, PREVIEW_FIELDS).text}</small>
      ))}
    </div>
  );
}
