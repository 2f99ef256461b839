import type { VNode } from 'preact';
import { formatDuration, formatMoment, formatRelative } from '../lib/format.js';
import { clock, useStore } from '../lib/store.js';

export function Time({ at }: { at: string | null | undefined }): VNode {
  useStore(clock);
  if (!at) return <>–</>;
  return (
    <time dateTime={at} title={formatMoment(at)}>
      {formatRelative(at, Date.now())}
    </time>
  );
}

/** Counts the seconds up. */
export function Elapsed({ since }: { since: string }): VNode {
  useStore(clock);
  return <>{formatDuration(Math.max(1, Math.round((Date.now() - Date.parse(since)) / 1000)))}</>;
}
