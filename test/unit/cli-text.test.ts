import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { table } from '../../src/apps/cli/output.js';
import { describeOptions, findOption } from '../../src/apps/cli/question.js';
import { startReplyPrompt } from '../../src/apps/cli/reply-prompt.js';
import { printable, printableOutput, revealed } from '../../src/apps/cli/safe-text.js';

const CONTROL = /[^\P{Cc}\n\t]|\p{Bidi_Control}/u;
const PIECES = ['\x1b', '[', ']', '31', 'm', '2J', ';', '\x07', '\x9b', '\x85', '\r', '\n', '\u202e', '\u2066', 'é'];
const hostileText = fc.array(fc.constantFrom(...PIECES), { maxLength: 20 }).map((pieces) => pieces.join(''));

async function* byteByByte(output) {
  for (const byte of Buffer.from(output)) yield Uint8Array.of(byte);
}

test('printable drops colours and CRLF, and keeps any script', () => {
  expect(printable('\x1b[31mred\x1b[0m\r\nשלום 👩‍💻\ta\u202eb\x85')).toBe('red\nשלום 👩‍💻\ta\uFFFDb\uFFFD');
});

test('no control gets through, and revealed JSON keeps its value', () =>
  fc.assert(
    fc.asyncProperty(hostileText, async (hostile) => {
      expect(printable(hostile) + revealed(hostile)).not.toMatch(CONTROL);
      expect(JSON.parse(revealed(JSON.stringify(hostile)))).toBe(hostile);
      const output = await text(printableOutput(byteByByte(hostile)));
      // oxlint-disable-next-line no-control-regex -- Colours are the codes that stay.
      expect(output.replace(/\x1b\[[\d;]*m|\r/g, '')).not.toMatch(CONTROL);
    }),
  ));

test('output keeps its colours wherever it is cut, and ends without one', async () => {
  expect(await text(printableOutput(byteByByte('\x1b[2J\x1b[31mé\r\n')))).toBe('\x1b[31mé\r\n\x1b[0m');
});

test("a table's cells cannot shift a column or pass for a row", () => {
  const rows = [
    ['\x1b[1ma\nb\x1b[0m', 'one\r\nStatus  completed'],
    ['long', 'two'],
  ];
  expect(table(rows)).toBe('a b   one\n      Status  completed\nlong  two');
});

test('where the options are numbers, a number is not a position', () => {
  const question = { options: ['10', '1'] };
  expect(describeOptions(question)).toEqual(['- 10', '- 1']);
  expect(['1', '2'].map((typed) => findOption(question, typed))).toEqual(['1', undefined]);
});

test('at the prompt, numbers choose options, and any other line is sent as it is', async () => {
  const stdin = new PassThrough();
  const spy = vi.spyOn(process, 'stdin', 'get').mockReturnValue(stdin as never);
  const sent = [];
  const client = { reply: async (_id, input) => void sent.push(input) };
  const prompt = startReplyPrompt(client as never, 'one', true, () => undefined);
  onTestFinished(() => {
    prompt.close();
    spy.mockRestore();
  });
  const question = {
    question_id: 'q',
    kind: 'question',
    text: 'Which?',
    options: ['Red', 'Green', 'Blue'],
    multi_select: true,
  };
  prompt.show({ question } as never);
  stdin.write('1, 3\n2\n7\n2 of them\n');
  await expect
    .poll(() => sent)
    .toEqual([
      { choices: ['Red', 'Blue'], question_id: 'q' },
      { text: 'Green', question_id: 'q' },
      { text: '7' },
      { text: '2 of them' },
    ]);
});
