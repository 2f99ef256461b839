import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { TaskRecord } from '../../../contract/api/record.js';
import { isEnded } from '../../../contract/api/statuses.js';
import { ApiError, call, download, sleep, textOf } from '../lib/api.js';
import { formatCount, plural } from '../lib/format.js';
import { useSize } from '../lib/size.js';
import { pageVisible, useStore } from '../lib/store.js';
import { Action } from '../parts/action.js';
import { Select } from '../parts/fields.js';
import { ErrorAlert } from '../parts/page.js';
import { SearchBox } from '../parts/search-box.js';
import { LogLines } from './log-lines.js';

/** Must match the line height in the style sheet. */
const LINE_PX = 20;
/** Browsers cap an element's height; past this, a pixel of scrolling stands for more than a pixel of lines. */
const MAX_HEIGHT_PX = 8_000_000;
const LINE_CHARACTERS = 4000;
const OVERSCAN_LINES = 30;
const CATCH_UP_MS = 3000;

interface Log {
  lines: LogLines;
  done: boolean;
  error?: Error;
}

/** Follows one attempt's log while the page is visible. */
function useLog(path: string): Log {
  const visible = useStore(pageVisible);
  const [log, setLog] = useState<Log>(() => ({ lines: new LogLines(), done: false }));
  useEffect(() => {
    if (!visible || log.done) return undefined;
    const stop = new AbortController();
    // A log over its limit loses its middle, so it is read from the start after a lost connection. The old lines
    // stay on the page until the new ones catch up.
    const read = async (): Promise<void> => {
      const response = await call(`${path}&follow=true`, { signal: stop.signal });
      const lines = new LogLines();
      const timer = setTimeout(() => setLog({ lines, done: false }), CATCH_UP_MS);
      try {
        for await (const text of textOf(response)) {
          lines.append(text);
          setLog((old) => (old.lines === lines || lines.count >= old.lines.count ? { lines, done: false } : old));
        }
      } finally {
        clearTimeout(timer);
      }
      setLog({ lines, done: true });
    };
    const follow = async (): Promise<void> => {
      for (; !stop.signal.aborted; await sleep(1000)) {
        try {
          return await read();
        } catch (error) {
          if (error instanceof ApiError && error.status > 0) setLog((old) => ({ ...old, error }));
        }
      }
    };
    void follow();
    return () => stop.abort();
  }, [visible]);
  return log;
}

function Line({ number, text, needle }: { number: number; text: string; needle: string }): VNode {
  const hit = needle ? text.toLowerCase().indexOf(needle.toLowerCase()) : -1;
  const cut = text.length > LINE_CHARACTERS ? `${text.slice(0, LINE_CHARACTERS)}… (the download has the rest)` : text;
  const end = hit + needle.length;
  return (
    <div data-line={number}>
      {hit < 0 ? cut : cut.slice(0, hit)}
      {hit >= 0 && <mark>{cut.slice(hit, end)}</mark>}
      {hit >= 0 && cut.slice(end)}
    </div>
  );
}

/** Renders only the lines in view, and keeps to the end until the reader scrolls away from it. */
function Lines({ lines, indexes, needle }: { lines: LogLines; indexes?: number[]; needle: string }): VNode {
  const ref = useRef<HTMLDivElement>(null);
  const { height } = useSize(ref);
  const [scrolled, setScrolled] = useState<number | 'end'>('end');
  const placed = useRef(0);
  const count = indexes?.length ?? lines.count;
  const maxScroll = Math.max(0, Math.min(count * LINE_PX, MAX_HEIGHT_PX) - height);
  const top = scrolled === 'end' ? maxScroll : Math.min(scrolled, maxScroll);
  const offset = maxScroll ? (top / maxScroll) * (count * LINE_PX - height) : 0;
  const first = Math.max(0, Math.floor(offset / LINE_PX) - OVERSCAN_LINES);
  const length = Math.min(count - first, Math.ceil(height / LINE_PX) + 2 * OVERSCAN_LINES);
  useLayoutEffect(() => {
    if (scrolled !== 'end' || !ref.current) return;
    ref.current.scrollTop = maxScroll;
    placed.current = ref.current.scrollTop;
  }, [scrolled, maxScroll]);
  const onScroll = ({ scrollTop }: HTMLElement): void => {
    const stays = scrollTop >= maxScroll - 2 || (scrolled === 'end' && scrollTop === placed.current);
    setScrolled(stays ? 'end' : scrollTop);
  };
  const shown = Array.from({ length }, (_, place) => indexes?.[first + place] ?? first + place);
  return (
    <div class="log-frame">
      <div
        class="log"
        ref={ref}
        role="region"
        aria-label="Log"
        tabindex={0}
        onScroll={(e) => onScroll(e.currentTarget)}
      >
        <div style={{ height: `${Math.min(count * LINE_PX, MAX_HEIGHT_PX)}px` }}>
          <div class="log-lines" style={{ top: `${top - offset + first * LINE_PX}px` }}>
            {shown.map((index) => (
              <Line key={index} number={lines.dropped + index + 1} text={lines.at(index)} needle={needle} />
            ))}
          </div>
        </div>
      </div>
      {scrolled !== 'end' && <button onClick={() => setScrolled('end')}>Jump to the end</button>}
    </div>
  );
}

function AttemptLog({ id, attempt, picker }: { id: string; attempt: number; picker: VNode | false }): VNode {
  const path = `/tasks/${id}/logs?attempt=${attempt}`;
  const { lines, done, error } = useLog(path);
  const [needle, setNeedle] = useState('');
  const indexes = needle ? lines.matching(needle) : undefined;
  return (
    <>
      <div class="filters">
        <SearchBox label="Filter lines" value={needle} onChange={setNeedle} />
        {picker}
        <small>
          {indexes && `${formatCount(indexes.length)} of `}
          {lines.dropped > 0 && 'the last '}
          {plural(lines.count, 'line')}
        </small>
        <Action icon="download" label="Download the log" run={() => download(path, `${id}-${attempt}.log`)} />
      </div>
      <ErrorAlert error={error} />
      {lines.count > 0 ? (
        <Lines key={needle} lines={lines} indexes={indexes} needle={needle} />
      ) : (
        <p class="log-frame blank">{done ? 'The agent printed nothing.' : 'Waiting for output…'}</p>
      )}
    </>
  );
}

export function LogView({ task }: { task: TaskRecord }): VNode {
  const [picked, setPicked] = useState<number>();
  const attempt = picked ?? task.attempt;
  if (attempt === 0) {
    const why = isEnded(task.status) ? 'No agent was launched, so there is no log.' : 'The log begins at the launch.';
    return <p class="log-frame blank">{why}</p>;
  }
  const choices = Object.fromEntries(task.attempts.map((one) => [one.attempt, `Attempt ${one.attempt}`]));
  const picker = task.attempt > 1 && (
    <Select bare label="Attempt" value={String(attempt)} choices={choices} onChange={(to) => setPicked(Number(to))} />
  );
  return <AttemptLog key={attempt} id={task.task_id} attempt={attempt} picker={picker} />;
}
