import type { LiveEvent } from '../../../contract/api/dashboard.js';
import { call, sleep, textOf } from './api.js';
import { pageVisible, Store } from './store.js';

/** The server sends `sync` every 15 s, so a longer silence is a dead connection. */
const IDLE_TIMEOUT_MS = 40_000;
const HIDDEN_POLL_MS = 30_000;

export const connection = new Store<'connecting' | 'live' | 'lost'>('connecting');

/**
 * The topics are `tasks`, `task:<id>`, `output:<id>` and the server's `LIVE_TOPICS`. `sync` means that anything
 * may have changed, and `hidden` fires at intervals while the page is hidden.
 */
const topics = new EventTarget();

export function publish(topic: string): void {
  topics.dispatchEvent(new Event(topic));
}

export function subscribe(names: string[], listener: () => void, signal: AbortSignal): void {
  for (const name of names) topics.addEventListener(name, listener, { signal });
}

function topicsOf(event: LiveEvent): string[] {
  if (event.type === 'task') return ['tasks', `task:${event.task_id}`];
  if (event.type === 'output') return [`output:${event.task_id}`];
  // A change of the queue changes the record of every task in it.
  return [event.type === 'sync' || event.topic === 'queue' ? 'sync' : event.topic];
}

async function readStream(stop: AbortSignal): Promise<void> {
  const silent = new AbortController();
  let timer = setTimeout(() => silent.abort(), IDLE_TIMEOUT_MS);
  const signal = AbortSignal.any([stop, silent.signal]);
  let partialLine = '';
  for await (const text of textOf(await call('/events', { accept: 'text/event-stream', signal }))) {
    clearTimeout(timer);
    timer = setTimeout(() => silent.abort(), IDLE_TIMEOUT_MS);
    connection.set('live');
    const lines = (partialLine + text).split('\n');
    partialLine = lines.pop() ?? '';
    for (const line of lines) if (line.startsWith('data:')) topicsOf(JSON.parse(line.slice(5))).forEach(publish);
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

/** A browser opens only six connections to a host, so a hidden page closes its stream. Returns a stop function. */
export function startLiveUpdates(): () => void {
  let following: AbortController | undefined;
  const adjust = (visible: boolean): void => {
    following?.abort();
    if (visible) void follow((following = new AbortController()).signal);
  };
  adjust(pageVisible.value);
  const unsubscribe = pageVisible.subscribe(adjust);
  const poll = setInterval(() => pageVisible.value || publish('hidden'), HIDDEN_POLL_MS);
  return () => {
    unsubscribe();
    clearInterval(poll);
    adjust(false);
  };
}
