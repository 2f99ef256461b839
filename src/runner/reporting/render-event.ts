import type { AgentEvent, CommandOutcome } from '../../contract/runner/events.js';
import { isObject, truncate } from '../../lib/text.js';

const MAX_RESULT_LINES = 12;
const MARKS = { pending: '[ ]', in_progress: '[>]', completed: '[x]' };

/** The most informative field of a tool's input, or else the whole input. */
function describeInput(input: unknown): string {
  const fields = isObject(input) ? input : {};
  const main = [fields.command, fields.file_path, fields.path, fields.url].find((value) => typeof value === 'string');
  return main ?? JSON.stringify(input) ?? '';
}

function indented(output: string): string {
  const lines = output.trimEnd().split('\n');
  const more = lines.length - MAX_RESULT_LINES;
  const shown = lines.slice(0, MAX_RESULT_LINES).map((line) => truncate(line.trimEnd(), 300));
  return [...shown, ...(more > 0 ? [`… ${more} more lines`] : [])].map((line) => `    ${line}`).join('\n');
}

function describeOutcome({ passed, exit_code, duration_seconds }: CommandOutcome): string {
  return `${passed ? 'passed' : `failed with exit code ${exit_code}`} after ${duration_seconds} s.`;
}

/**
 * Formats an event for the log, abridged for people to read. An assistant's text is left out, as it is logged while it
 * streams.
 */
export function renderEvent(event: AgentEvent): string | undefined {
  switch (event.type) {
    case 'message':
      return event.role === 'user' ? `> ${truncate(event.text.trim(), 1000).replaceAll('\n', '\n> ')}` : '';
    case 'tool_call':
      return `→ ${event.name}: ${truncate(describeInput(event.input), 1000)}`;
    case 'tool_result':
      return event.output.trim() || event.is_error
        ? indented(`${event.is_error ? '✗ ' : ''}${event.output}`)
        : undefined;
    case 'question':
      return `? ${event.text}${event.options.length > 0 ? ` [${event.options.join(' / ')}]` : ''}`;
    case 'answer':
      return `> ${[event.decision, event.text].filter(Boolean).join(': ')}${event.by === 'person' ? '' : ` (${event.by})`}`;
    case 'checklist':
      return event.items.map(({ status, text }) => `  ${MARKS[status]} ${text}`).join('\n');
    case 'note':
    case 'low_confidence':
      return `[${event.type.replace('_', ' ')}] ${event.text}`;
    case 'setup':
      return `[longhaul] Set-up ${describeOutcome(event)}`;
    case 'verify':
      return `[longhaul] Verification, round ${event.round} of ${event.max_rounds}, ${describeOutcome(event)}`;
    case 'warning':
      return `[longhaul] Warning: ${event.text}`;
    case 'notice':
      return `[longhaul] ${event.text}`;
    default:
      return undefined;
  }
}
