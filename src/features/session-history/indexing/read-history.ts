import { buffer } from 'node:stream/consumers';
import type { Checklist } from '../../../contract/api/sessions.js';
import { sha256 } from '../../../lib/hashing.js';
import type { ObjectStore } from '../../../platform/storage/object-store.js';
import { parseHistory, UNNAMED } from '../import/parse.js';
import { eventEntries, type Entry, type OpenCalls } from './entries.js';
import type { Progress } from './progress.js';
import { nameEntries } from './read-tasks.js';

export interface LoadedHistory {
  sha256: string;
  name: string;
  entries: Entry[];
  /** For each entry, a hash of it and all the entries before it. */
  digests: string[];
  checklist: Checklist | undefined;
}

export async function loadHistory(
  store: ObjectStore,
  file: { object_key: string; sha256: string },
): Promise<LoadedHistory> {
  const object = await store.get(file.object_key);
  if (!object) throw new Error(`The object ${file.object_key} is missing; import the session again.`);
  const { history } = await parseHistory(await buffer(object.stream), { isStored: true });
  const calls: OpenCalls = [];
  let checklist: Checklist | undefined;
  const entries = (history?.events ?? []).flatMap(({ at, event }) => {
    if (event.type === 'checklist') checklist = { items: event.items, updated_at: at };
    return eventEntries({ at, task_id: null }, event, calls);
  });
  const prompt = entries.find(({ kind }) => kind === 'user')?.text ?? '';
  if (history) entries.unshift(...nameEntries({ at: history.firstAt, task_id: null }, history.name, prompt));
  let digest = '';
  const digests = entries.map(({ kind, at, text }) => (digest = sha256(`${digest} ${kind} ${at} ${text}`)));
  return { sha256: file.sha256, name: history?.name ?? UNNAMED, entries, digests, checklist };
}

/** Whether the file's new entries can be appended: the indexed ones are its start, and no task is indexed after them. */
export function historyOnlyGrew({ digests }: LoadedHistory, { history, task }: Progress): boolean {
  return !task && (!history?.count || digests[history.count - 1] === history.digest);
}

export function* readHistory(loaded: LoadedHistory, progress: Progress): Generator<Entry[]> {
  const state = (progress.history ??= { count: 0, digest: '' });
  state.sha256 = undefined;
  for (const entry of loaded.entries.slice(state.count)) {
    state.digest = loaded.digests[state.count++] ?? '';
    yield [entry];
  }
  state.sha256 = loaded.sha256;
  progress.checklist = loaded.checklist;
}
