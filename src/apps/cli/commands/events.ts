import type { TaskEvent } from '../../../contract/runner/events.js';
import { stringifyExact } from '../../../lib/exact-json.js';
import { connect } from '../connect.js';
import { findTask } from '../ids.js';
import { describeCheck } from '../outcome.js';
import { print, printJson, printJsonLine, shortTime, table, type JsonOption } from '../output.js';
import { describeOptions } from '../question.js';
import { revealed } from '../safe-text.js';

export interface EventsOptions extends JsonOption {
  follow?: boolean;
}

/** Lines are printed as they come, so the column has the width of the longest type. */
const TYPE_WIDTH = 'low_confidence'.length;

function describeEvent(event: TaskEvent): string {
  switch (event.type) {
    case 'message':
      return `${event.role}: ${event.text}`;
    case 'tool_call':
      return revealed(`${event.name} ${stringifyExact(event.input ?? null)}`);
    case 'tool_result':
      return `${event.is_error ? '✗ ' : ''}${event.output}`;
    case 'question':
      return [revealed(event.text), ...describeOptions(event)].join('\n');
    case 'answer':
      return [event.by, event.decision, event.text].filter(Boolean).join(': ');
    case 'checklist':
      return event.items.map(({ status, text }) => `${status}: ${text}`).join('\n');
    case 'setup':
    case 'verify':
      return describeCheck(event, { withOutput: !event.passed });
    default: {
      if ('text' in event) return event.text;
      const { id: _id, attempt: _attempt, at: _at, type: _type, ...fields } = event;
      const known = Object.entries(fields).filter(([, value]) => value !== null);
      return known.map(([name, value]) => `${name}=${stringifyExact(value)}`).join(' ');
    }
  }
}

function printEvent(event: TaskEvent): void {
  // The message that follows the deltas repeats them.
  if (event.type !== 'text_delta')
    print(table([[shortTime(event.at), event.type.padEnd(TYPE_WIDTH), describeEvent(event)]]));
}

export async function events(anyId: string, { json, follow }: EventsOptions): Promise<void> {
  const client = connect();
  const { task_id: id } = await findTask(client, anyId);
  if (follow) {
    for await (const event of client.streamEvents(id)) (json ? printJsonLine : printEvent)(event);
    return;
  }
  const all = await client.events(id);
  if (json) return printJson({ events: all });
  if (all.length === 0) return print(`The task has no events. Try: longhaul logs ${id}`);
  all.forEach(printEvent);
}
