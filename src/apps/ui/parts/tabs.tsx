import type { VNode } from 'preact';
import { linkWith } from '../lib/router.js';

interface TabsProps {
  label: string;
  /** The name in the URL's query that holds the choice. */
  param: string;
  current: string;
  /** Labels by value. */
  choices: Record<string, string>;
  counts?: Record<string, number | undefined>;
  variant?: 'tabs' | 'segments';
}

/** Each choice is a link, so that it can be bookmarked, shared and opened in a new tab. */
export function Tabs({ label, param, current, choices, counts = {}, variant = 'tabs' }: TabsProps): VNode {
  return (
    <nav class={variant} aria-label={label}>
      {Object.entries(choices).map(([value, text]) => (
        <a key={value} href={linkWith({ [param]: value, cursor: undefined })} aria-current={value === current}>
          {text}
          {Boolean(counts[value]) && <span class="count">{counts[value]}</span>}
        </a>
      ))}
    </nav>
  );
}

/** The value if it is one of the choices, since a URL can hold anything. */
export function choiceOr<T extends string>(
  choices: Record<T, unknown>,
  value: string | undefined,
  fallback: NoInfer<T>,
): T {
  return value !== undefined && Object.hasOwn(choices, value) ? (value as T) : fallback;
}
