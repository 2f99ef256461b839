import { randomUUID } from 'node:crypto';

const jsonl = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
const clock = (start, stepSeconds) => (step) => new Date(Date.parse(start) + step * stepSeconds * 1000).toISOString();

/**
 * A made-up history of Claude Code. A turn is `{ user }`, `{ assistant }`, or `{ tool, input, output }`; a string is
 * the user's. Turns are `stepSeconds` apart.
 */
export function claudeHistory(
  turns,
  { id = randomUUID(), start = '2026-03-01T10:00:00Z', stepSeconds = 10, cwd = '/home/dev/shop' } = {},
) {
  const at = clock(start, stepSeconds);
  const rows = turns.flatMap((turn, step) => {
    const row = (type, content) => ({
      type,
      uuid: `${type}-${step}`,
      sessionId: id,
      cwd,
      timestamp: at(step),
      message: { role: type, content },
    });
    if (typeof turn === 'string' || turn.user) return row('user', turn.user ?? turn);
    if (turn.assistant) return row('assistant', [{ type: 'text', text: turn.assistant }]);
    return [
      row('assistant', [{ type: 'tool_use', id: `call-${step}`, name: turn.tool, input: turn.input ?? {} }]),
      row('user', [{ type: 'tool_result', tool_use_id: `call-${step}`, content: turn.output, is_error: turn.failed }]),
    ];
  });
  return jsonl([{ type: 'queue-operation', operation: 'enqueue', sessionId: id }, ...rows]);
}

/** The same for Gemini CLI, which writes a message again once its tool has run. */
export function geminiHistory(turns, { id = randomUUID(), start = '2026-03-01T10:00:00Z', stepSeconds = 10 } = {}) {
  const at = clock(start, stepSeconds);
  const rows = turns.flatMap((turn, step) => {
    const base = { id: `message-${step}`, timestamp: at(step) };
    const touch = { $set: { lastUpdated: at(step) } };
    if (typeof turn === 'string' || turn.user)
      return [{ ...base, type: 'user', content: [{ text: turn.user ?? turn }] }, touch];
    if (turn.assistant) return [{ ...base, type: 'gemini', content: turn.assistant }, touch];
    const call = { id: `call-${step}`, name: turn.tool };
    const result = [{ functionResponse: { ...call, response: { output: turn.output } } }];
    return [
      { ...base, type: 'gemini', content: '' },
      { ...base, type: 'gemini', content: '', toolCalls: [{ ...call, args: turn.input, result, status: 'success' }] },
      { ...base, id: `result-${step}`, type: 'user', content: result },
    ];
  });
  return jsonl([{ sessionId: id, projectHash: 'f00d', startTime: at(0), kind: 'main' }, ...rows]);
}
