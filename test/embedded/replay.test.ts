// A task that an earlier release started must be able to go on under this one.
import { readdirSync, readFileSync } from 'node:fs';
import proto from '@temporalio/proto';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/platform/config/package-files.js';
import { replay } from '../support/replay.js';

const { History } = proto.temporal.api.history.v1;
const pathTo = (...parts) => packageFile(['test/histories', ...parts].join('/'));
const read = (release, file) => readFileSync(pathTo(release, file), 'utf8');

const parse = (text) => History.fromObject(JSON.parse(text));

test.each(readdirSync(pathTo()))('the histories of %s replay', async (release) => {
  const files = readdirSync(pathTo(release));
  expect(files).toContain('agent_done.json');
  const outcomes = await replay(Object.fromEntries(files.map((file) => [file, parse(read(release, file))])));
  expect(outcomes).toEqual(Object.fromEntries(files.map((file) => [file, 'ok'])));
});

test('a history with a renamed activity fails to replay', async () => {
  const history = read('0.1', 'agent_done.json');
  const outcomes = await replay({ renamed: parse(history.replace('"name":"launchAgent"', '"name":"startAgent"')) });
  expect(outcomes).toEqual({ renamed: expect.stringMatching(/^DeterminismViolationError.*startAgent/s) });
});
