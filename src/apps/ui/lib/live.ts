import type { LiveEvent } from '../../../contract/api/dashboard.js';
import { call, sleep, textOf } from './api.js';
import { pageVisible, Store } from './store.js';

/** The server sends `sync` every 15 s, so a longer silence is a dead connection. */
const SILENCE_MS = 40_000;
const HIDDEN_POLL_MS = 30_000;

export const connection = new Store<'connecting' | 'live' | 'lost'>('connecting');

/**
 * `tasks`, `task:<id>`, `output:<id>` and the names that the server announces; `sync` when anything may have changed,
 * and `hidden` now and then while the page is.
 */
const topics = new EventTarget();

export function tell(topic: string): void {
  topics.dispatchEvent(new Event(topic));
}

export function listen(names: string[], listener: () => void, signal: AbortSignal): void {
  for (const name of names) topics.addEventListener(name, listener, { signal });
}

function topicsOf(event: LiveEvent): string[] {
  if (event.type === 'task') return ['tasks', `task:${event.task_id}`];
  if (event.type === 'output') return [`output:${event.task_id}`];
  return [event.type === 'changed' ? event.topic : event.type];
}

async function readStream(wanted: AbortSignal): Promise<void> {
  const silent = new AbortController();
  let timer = setTimeout(() => silent.abort(), SILENCE_MS);
  const signal = AbortSignal.any([wanted, silent.signal]);
  let rest = '';
  for await (const text of textOf(await call('/events', { accept: 'text/event-stream', signal }))) {
    clearTimeout(timer);
    timer = setTimeout(() => silent.abort(), SILENCE_MS);
    connection.set('live');
    const lines = (rest + text).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) if (line.startsWith('data:')) topicsOf(JSON.parse(line.slice(5))).forEach(tell);
  }
}

async function follow(signal: AbortSignal): Promise<void> {
  for (let delay = 250; !signal.aborted; delay = Math.min(delay * 2, 5000)) {
    await readStream(signal).catch(() => undefined);
    if (signal.aborted) return;
    if (connection.value === 'live') delay = 250;
    connection.set('lost');
    await sleep(delay);
  }
}

/** A browser opens only six connections to a host, so a hidden page gives its stream up. Returns how to stop. */
export function stayLive(): () => void {
  let following: AbortController | undefined;
  const adjust = (visible: boolean): void => {
    following?.abort();
    if (visible) void follow((following = new AbortController()).signal);
  };
  adjust(pageVisible.value);
  const unsubscribe = pageVisible.subscribe(adjust);
  const poll = setInterval(() => pageVisible.value || tell('hidden'), HIDDEN_POLL_MS);
  return () => {
    unsubscribe();
    clearInterval(poll);
    adjust(false);
  };
}
