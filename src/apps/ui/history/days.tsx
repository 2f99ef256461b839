import type { VNode } from 'preact';

const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: 'full' });

/** The date in the reader's time zone, unless the item before has the same. */
export function NewDay({ at, before }: { at: string; before: string | undefined }): VNode | null {
  const day = DAY.format(new Date(at));
  if (before && DAY.format(new Date(before)) === day) return null;
  return (
    <p class="divider day">
      <time dateTime={at}>{day}</time>
    </p>
  );
}
