import type { VNode } from 'preact';
import { formatCount } from '../lib/format.js';
import type { Tone } from './badge.js';

export interface Ranked {
  label: string;
  count: number;
  remark?: string;
  href?: string;
}

/** Counts as horizontal bars, the longest at full width. */
export function Ranking({ items, tone }: { items: Ranked[]; tone: Tone }): VNode {
  const max = Math.max(1, ...items.map(({ count }) => count));
  return (
    <ul class={`ranking ${tone}`}>
      {items.map(({ label, count, remark, href }) => (
        <li key={label}>
          <div class="row tight">
            <span class="grow">{href ? <a href={href}>{label}</a> : label}</span>
            <small>{remark}</small>
            <b>{formatCount(count)}</b>
          </div>
          <svg height={4} aria-hidden="true">
            <rect width={`${Math.max(0.5, (100 * count) / max)}%`} height={4} rx={2} />
          </svg>
        </li>
      ))}
    </ul>
  );
}
