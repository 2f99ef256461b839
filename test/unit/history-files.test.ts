import { expect, test } from 'vitest';
import { parseHistory } from '../../src/features/session-history/import/parse.js';
import { claudeHistory, geminiHistory } from '../support/history-files.js';

const id = '0b5c1c5e-7a53-4f0e-9a44-1d2f3e4a5b6c';
const turnsWith = (todoTool, todo) => [
  'Répare le panier\nand more',
  { tool: todoTool, input: { todos: [{ ...todo, status: 'in_progress' }] }, output: 'ok' },
  {
    tool: 'shell',
    input: { command: 'git commit -m x' },
    output: '[main (root-commit) 1a2b3c4] Fix the cart\n 1 file',
  },
  { assistant: 'Fixed.' },
];
const FILES = {
  claude: claudeHistory(turnsWith('TodoWrite', { content: 'Fix' }), { id }),
  gemini: geminiHistory(turnsWith('write_todos', { description: 'Fix' }), { id }),
};
const parse = (content) => parseHistory(Buffer.from(content));

test.each(Object.keys(FILES))('reads the history of %s', async (agent) => {
  const { history, content } = await parse(FILES[agent]);
  expect(content.toString()).toBe(FILES[agent]);
  expect(history).toMatchObject({
    agent,
    cliSessionId: id,
    name: 'Répare le panier',
    firstAt: '2026-03-01T10:00:00.000Z',
    lastAt: '2026-03-01T10:00:30.000Z',
  });
  expect(history.events.map(({ event }) => event)).toMatchObject([
    { type: 'message', role: 'user', text: 'Répare le panier\nand more' },
    { type: 'tool_call', call_id: 'call-1' },
    { type: 'checklist', items: [{ text: 'Fix', status: 'in_progress' }] },
    { type: 'tool_result', call_id: 'call-1', output: 'ok', is_error: false },
    { type: 'tool_call', name: 'shell', input: { command: 'git commit -m x' } },
    { type: 'tool_result' },
    { type: 'commit', sha: '1a2b3c4', subject: 'Fix the cart' },
    { type: 'message', role: 'assistant', text: 'Fixed.' },
  ]);
});

test.each(Object.keys(FILES))('a file of %s reads the same however it was saved', async (agent) => {
  const text = FILES[agent];
  const utf16 = () => Buffer.from(`\uFEFF${text}`, 'utf16le');
  for (const saved of [
    `\uFEFF${text}`,
    text.replaceAll('\n', '\r\n\r\n'),
    text.replaceAll('\n', '\r'),
    text.trim(),
    utf16(),
    utf16().swap16(),
  ])
    expect(await parse(saved)).toEqual(await parse(text));
});

test.each(Object.keys(FILES))('in a file of %s, a broken or unknown row loses nothing else', async (agent) => {
  const [first, ...rest] = FILES[agent].split('\n');
  const odd = [
    '{"type":"from-the-future","id":"x","sessionId":7}',
    '{"type":"user","message":{"content":[null,5,{"type":"image"}]},"timestamp":"never"}',
    '{"$set":null,"$patch":{"updates":3}}',
    '{"type":"user","mess',
    '[]',
  ];
  const halfCharacter = Buffer.from('{"type":"user","message":{"content":"é').subarray(0, -1);
  const parsed = await parse(Buffer.concat([Buffer.from([first, ...odd, ...rest].join('\n')), halfCharacter]));
  expect(parsed.history).toEqual((await parse(FILES[agent])).history);
  expect(parsed.skippedLines).toBe(3);
});

test("Gemini's older single document becomes rows that read the same", async () => {
  const [header, ...rows] = FILES.gemini
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const parsed = await parse(JSON.stringify({ ...header, messages: rows.filter((row) => row.id) }, null, 2));
  expect(parsed.history).toEqual((await parse(FILES.gemini)).history);
  expect((await parse(parsed.content)).history).toEqual(parsed.history);
});

test("a sub-agent's file, an empty one, and one whose id is no safe name hold no conversation", async () => {
  const files = [
    FILES.claude.replaceAll('"cwd"', '"isSidechain":true,"cwd"'),
    FILES.gemini.replace('"main"', '"subagent"'),
    '',
    claudeHistory(['hello'], { id: '../../etc/passwd' }),
    claudeHistory(['hello'], { id: '--help' }),
  ];
  for (const file of files) expect((await parse(file)).history).toBeUndefined();
});

test('a file of more than a million lines is refused', async () => {
  await expect(parse('\n'.repeat(1_000_001))).rejects.toThrow('at most 1000000 lines');
});

test('a line in a legacy code page is counted as left out, not misread', async () => {
  const { history, skippedLines } = await parse(Buffer.from(claudeHistory(['café', '\u001b[1mtea']), 'latin1'));
  expect([history.name, skippedLines]).toEqual(['tea', 1]);
});
