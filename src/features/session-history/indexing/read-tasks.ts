import type { TaskEvent } from '../../../contract/runner/events.js';
import { stripTerminalCodes } from '../../../lib/terminal-codes.js';
import type { Db } from '../../../platform/db/schema.js';
import { readEvents } from '../../events/read.js';
import { findTaskTexts } from '../../tasks/store/inputs.js';
import { findTask } from '../../tasks/store/reads.js';
import { eventEntries, textEntries, type Entry, type Origin } from './entries.js';
import type { Progress, TaskProgress } from './progress.js';
import type { SessionTask } from './queries.js';

const LAST_MESSAGE_CHARACTERS = 200;
const ENDS_DELTAS: TaskEvent['type'][] = ['tool_call', 'tool_result', 'result', 'verify'];
/** These can come before an attempt repeats its prompt. */
const PRELUDE: TaskEvent['type'][] = ['setup', 'warning', 'notice', 'model', 'workspace'];

export function countEvents(tasks: SessionTask[]): number {
  return tasks.reduce((sum, { event_count }) => sum + event_count, 0);
}

function describeEarlier(tasks: SessionTask[], seq: number): string {
  const earlier = tasks.filter((task) => task.seq < seq);
  return `${earlier.length}/${countEvents(earlier)}`;
}

/** Whether new entries can be appended: no task that was indexed has been deleted or has got a late event. */
export function tasksOnlyGrew(tasks: SessionTask[], { task }: Progress): boolean {
  return !task || (tasks.some(({ seq }) => seq === task.seq) && task.earlier === describeEarlier(tasks, task.seq));
}

/** A name that was made from the prompt gets no entry, since it would only repeat the prompt. */
export function nameEntries(origin: Origin, name: string, prompt: string): Entry[] {
  const start = prompt.slice(0, 4000).replace(/[\s\p{Cc}]+/gu, ' ');
  return start.includes(name.replace(/…$/, '')) ? [] : textEntries(origin, 'name', name);
}

function assistantEntries(state: TaskProgress, origin: Origin, text: string, flagged = false): Entry[] {
  const entries = textEntries(origin, 'assistant', text, { flagged });
  if (entries.length > 0 && !flagged)
    state.said = stripTerminalCodes(text.slice(-10_000)).trim().slice(-LAST_MESSAGE_CHARACTERS);
  return entries;
}

/** A result that repeats the agent's last message gets no entry. */
function resultEntries(state: TaskProgress, origin: Origin, text: string, flagged = false): Entry[] {
  const result = stripTerminalCodes(text).trim();
  const repeats = state.said !== '' && (result.endsWith(state.said) || state.said.endsWith(result));
  return repeats ? [] : assistantEntries(state, origin, text, flagged);
}

function entriesFor(event: TaskEvent, origin: Origin, state: TaskProgress): Entry[] {
  if (event.type === 'result') return resultEntries(state, origin, event.text, event.is_error);
  if (event.type === 'message' && event.role === 'assistant') return assistantEntries(state, origin, event.text);
  // Each attempt begins by repeating the prompt, cut short.
  if (event.type === 'message' && event.attempt !== state.attempt && state.hasPrompt) return [];
  return eventEntries(origin, event, state.calls);
}

async function* readTask(db: Db, task: SessionTask, state: TaskProgress, progress: Progress): AsyncGenerator<Entry[]> {
  const { task_id } = task;
  let deltas: { at: string; text: string } | undefined;
  const flushDeltas = (): Entry[] => {
    const pending = deltas;
    deltas = state.deltasFrom = undefined;
    return pending ? assistantEntries(state, { task_id, at: pending.at }, pending.text) : [];
  };

  const after = state.deltasFrom ? state.deltasFrom - 1 : state.after;
  for await (const event of task.event_count > after ? readEvents(db, task_id, after) : []) {
    const isNew = event.id > state.after;
    // A user's message or a question can come in the middle of an answer.
    const endsDeltas = event.type === 'message' ? event.role === 'assistant' : ENDS_DELTAS.includes(event.type);
    const entries = isNew && (event.attempt !== state.attempt || endsDeltas) ? flushDeltas() : [];
    if (event.type === 'text_delta') {
      deltas = { at: deltas?.at ?? event.at, text: (deltas?.text ?? '') + event.text };
      state.deltasFrom ??= event.id;
    }
    if (!isNew) continue;
    if (event.type === 'checklist') progress.checklist = { items: event.items, updated_at: event.at };
    const repeatsDeltas = event.type === 'message' && event.role === 'assistant' && event.attempt === state.attempt;
    const own = entriesFor(event, { task_id, at: event.at }, state);
    Object.assign(state, { after: event.id, attempt: PRELUDE.includes(event.type) ? state.attempt : event.attempt });
    yield repeatsDeltas ? own : [...entries, ...own];
  }
  if (!task.ended_at) return;

  const record = task.has_result && !state.ended ? await findTask(db, task_id) : undefined;
  const origin = { task_id, at: task.ended_at.toISOString() };
  const last = [...flushDeltas(), ...resultEntries(state, origin, record?.result_text ?? '')];
  state.ended = true;
  yield last;
}

async function promptOf(db: Db, taskId: string): Promise<string> {
  const texts = await findTaskTexts(db, taskId);
  return [texts?.instructions, texts?.context].filter(Boolean).join('\n\n');
}

/** Continues from the progress, up to and including the first task that has not ended. */
export async function* readTasks(db: Db, tasks: SessionTask[], progress: Progress): AsyncGenerator<Entry[]> {
  for (const task of tasks) {
    const { task_id, seq } = task;
    if (seq < (progress.task?.seq ?? 0)) continue;
    if (progress.task?.seq !== seq) {
      const prompt = await promptOf(db, task_id);
      const origin = { task_id, at: task.created_at.toISOString() };
      const start = { after: 0, attempt: 0, said: '', calls: [], ended: false };
      progress.task = { ...start, seq, earlier: describeEarlier(tasks, seq), hasPrompt: prompt !== '' };
      yield [...nameEntries(origin, task.name, prompt), ...textEntries(origin, 'user', prompt)];
    }
    yield* readTask(db, task, progress.task, progress);
    if (!task.ended_at) return;
  }
}
