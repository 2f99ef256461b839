import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parseFinish } from '../../src/runner/helper-commands/finish.js';
import { parseWake } from '../../src/runner/helper-commands/wake.js';
import { tempFolder } from '../support/longhaul-process.js';

const home = tempFolder();
mkdirSync(join(home, 'deep'));
for (const name of ['a.txt', 'b.txt', 'deep/A.txt']) writeFileSync(join(home, name), 'x');
writeFileSync(join(home, 'large'), 'x'.repeat(2000));
afterAll(() => rmSync(home, { recursive: true }));

const DONE = ['--complete-task', '--message', 'Done'];
const NAMED = { output_policy: 'named', output_names: ['report'] };
const finish = (args, options = {}) =>
  parseFinish({ command: 'finish', args, cwd: home, pid: 0 }, { options, file_limit_bytes: 1024 }, home);

test('finish takes plain and named files, a path from ~, and a message that begins with a dash', () => {
  expect(finish(['--incomplete-task', '--message', '- one', 'a.txt', 'b.txt', '--output', 'report=~/b.txt'])).toEqual({
    complete: false,
    message: '- one',
    files: [
      { path: join(home, 'b.txt'), name: 'b.txt', outputName: 'report' },
      { path: join(home, 'a.txt'), name: 'a.txt' },
    ],
  });
});

test.each([
  [['--message', 'Done'], {}, 'exactly one of --complete-task and --incomplete-task'],
  [[...DONE, '--incomplete-task'], {}, 'exactly one of'],
  [['--complete-task'], {}, 'give --message'],
  [[...DONE, 'gone.txt'], {}, "gone.txt' does not exist"],
  [[...DONE, 'deep'], {}, 'is a folder'],
  [[...DONE, '/dev/zero'], {}, 'is not a plain file'],
  [[...DONE, 'large'], {}, 'larger than the limit of 1 KiB'],
  [[...DONE, 'a.txt', 'deep/A.txt'], {}, "two files are named 'A.txt'"],
  [[...DONE, '--output', 'a.txt'], {}, 'must be name=path'],
  [[...DONE, '--output', 'r=a.txt', '--output', 'r=b.txt'], {}, "the output 'r' is given twice"],
  [[...DONE, 'a.txt'], { output_policy: 'none' }, 'takes no files'],
  [DONE, { output_policy: 'at_least_one' }, 'needs at least one file'],
  [DONE, NAMED, 'add --output report=PATH'],
  [[...DONE, '--output', 'report=a.txt', '--output', 'extra=b.txt'], NAMED, "'extra' is not among"],
])('finish %j under %j is refused: %s', (args, options, words) => {
  expect(() => finish(args, options)).toThrow(words);
});

test('an agent that gives up need not hand in the outputs that it does not have', () => {
  expect(finish(['--incomplete-task', '--message', 'Stuck'], NAMED).files).toEqual([]);
});

test('wake reads each mode, and refuses a mix', () => {
  expect(parseWake(['--in', '1h30m', 'Go', 'on'])).toEqual({ prompt: 'Go on', seconds: 5400 });
  expect(parseWake(['--until', 'test -e x', '--every', '5', 'Go'])).toEqual({
    prompt: 'Go',
    command: 'test -e x',
    poll_interval: 5,
  });
  expect(parseWake(['--webhook', 'Go'])).toEqual({ prompt: 'Go' });
  for (const args of [['Go'], ['--in', '5m'], ['--in', '5m', '--webhook', 'Go'], ['--webhook', '--every', '5s', 'Go']])
    expect(() => parseWake(args)).toThrow('usage: wake');
  expect(() => parseWake(['--in', 'soon', 'Go'])).toThrow('--in must be a duration');
});
