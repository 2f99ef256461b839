import { useEffect, useState } from 'preact/hooks';
import type { ChecklistItem, TaskEvent } from '../../../contract/runner/events.js';
import { get } from '../lib/api.js';
import { reloadOn } from '../lib/resource.js';

type Of<Type> = TaskEvent & { type: Type };

/** An event that is shown; a tool call holds its result, and a message its deltas. */
export type Turn =
  | Exclude<TaskEvent, { type: 'text_delta' | 'usage' | 'checklist' | 'model' | 'workspace' | 'tool_call' }>
  | (Of<'tool_call'> & { result?: Of<'tool_result'> });

export type Check = Of<'setup' | 'verify'>;

const MAX_TURNS = 5000;

/** A task's events, folded for reading. */
export class Turns {
  readonly list: Turn[] = [];
  /** These are in `list` too, but `list` drops its oldest entries. */
  readonly checks: Check[] = [];
  checklist: ChecklistItem[] = [];
  lastId = 0;
  isCut = false;
  private readonly calls = new Map<string, Extract<Turn, { type: 'tool_call' }>>();
  private draft: Of<'message'> | undefined;
  private lastMessage = '';

  add(event: TaskEvent): void {
    this.lastId = event.id;
    if (this.draft?.attempt !== event.attempt) this.draft = undefined;
    switch (event.type) {
      // The task's record already shows these.
      case 'usage':
      case 'model':
      case 'workspace':
        return;
      case 'setup':
      case 'verify':
        this.checks.push(event);
        // Text that arrives after a check starts a new message.
        this.draft = undefined;
        break;
      case 'checklist':
        this.checklist = event.items;
        return;
      case 'text_delta':
        if (this.draft) this.draft.text += event.text;
        else this.list.push((this.draft = { ...event, type: 'message', role: 'assistant' }));
        return;
      case 'message':
        if (event.role === 'user') break;
        this.lastMessage = event.text;
        if (!this.draft) break;
        this.draft.text = event.text;
        this.draft = undefined;
        return;
      case 'tool_call':
        this.calls.set(event.call_id, event);
        break;
      case 'tool_result': {
        const call = this.calls.get(event.call_id);
        if (!call) break;
        call.result = event;
        this.calls.delete(event.call_id);
        return;
      }
      case 'result':
        // Most agents' result repeats their last message.
        if (!event.text.trim() || event.text.trim() === (this.draft?.text ?? this.lastMessage).trim()) return;
    }
    this.list.push(event);
    if (this.list.length <= MAX_TURNS) return;
    this.list.splice(0, MAX_TURNS / 5);
    this.isCut = true;
  }

  /** The attempt's tool calls that have no result yet; a permission prompt is about one of them. */
  openCalls(attempt: number): Of<'tool_call'>[] {
    return [...this.calls.values()].filter((call) => call.attempt === attempt);
  }
}

/** Fetches new events at each notification. A stream of its own would use one of the browser's six connections. */
export function useTurns(taskId: string): { turns: Turns; loaded: boolean; error?: Error } {
  const [state, setState] = useState<ReturnType<typeof useTurns>>({ turns: new Turns(), loaded: false });
  useEffect(() => {
    const { turns } = state;
    const stop = new AbortController();
    const load = async (): Promise<void> => {
      try {
        for (let more = true; more;) {
          const path = `/tasks/${taskId}/events?after=${turns.lastId}`;
          const { events, next_after } = await get<{ events: TaskEvent[]; next_after: number | null }>(
            path,
            stop.signal,
          );
          for (const event of events) turns.add(event);
          more = events.length > 0 && next_after !== null;
        }
        setState({ turns, loaded: true });
      } catch (error) {
        setState((before) => ({ ...before, error: error as Error }));
      }
    };
    reloadOn([`output:${taskId}`, `task:${taskId}`], load, stop.signal);
    return () => stop.abort();
  }, [taskId]);
  return state;
}
