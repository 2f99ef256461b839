// A task that an earlier release started must be able to go on under this one.
import { readdirSync, readFileSync } from 'node:fs';
import proto from '@temporalio/proto';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/config/package-files.js';

Runtime.install({ logger: new DefaultLogger('ERROR') });

const { History } = proto.temporal.api.history.v1;
const pathTo = (...parts) => packageFile(['test/histories', ...parts].join('/'));
const read = (release, file) => readFileSync(pathTo(release, file), 'utf8');

/** Takes histories by name, and returns for each its error, or `ok`. */
async function replay(texts) {
  const histories = Object.entries(texts).map(([workflowId, text]) => ({
    workflowId,
    history: History.fromObject(JSON.parse(text)),
  }));
  const options = { workflowBundle: { codePath: packageFile('dist/workflow-bundle.js') } };
  const outcomes = {};
  for await (const { workflowId, error } of Worker.runReplayHistories(options, histories))
    outcomes[workflowId] = error ? `${error.name}: ${error.message}` : 'ok';
  return outcomes;
}

test.each(readdirSync(pathTo()))('the histories of %s replay', async (release) => {
  const files = readdirSync(pathTo(release));
  expect(files).toContain('agent_done.json');
  const outcomes = await replay(Object.fromEntries(files.map((file) => [file, read(release, file)])));
  expect(outcomes).toEqual(Object.fromEntries(files.map((file) => [file, 'ok'])));
});

test('a history with other steps does not', async () => {
  const history = read('0.1', 'agent_done.json');
  const outcomes = await replay({ renamed: history.replace('"name":"launchAgent"', '"name":"startAgent"') });
  expect(outcomes).toEqual({ renamed: expect.stringMatching(/^DeterminismViolationError.*startAgent/s) });
});
