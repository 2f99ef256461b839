import { dirname } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { findTemporalCli } from '../../src/apps/dev/temporal-cli/find.js';
import { startEmbedded } from '../support/embedded.js';

// The examples that need curl or Python are in test/package.
let longhaul;
beforeAll(async () => {
  longhaul = await startEmbedded();
});
afterAll(() => longhaul?.stop());

test('hello: a task file reads its skill and its config from the brief', async () => {
  expect((await longhaul.cli(['apply', '-f', 'examples/hello/definitions.yaml'])).code).toBe(0);
  expect(await longhaul.cli(['run', '-f', 'examples/hello/task.yaml'])).toMatchObject({
    code: 0,
    stdout: 'Skill: Greet the team by name, and keep it short.\nHello, Platform team!\n',
  });
});

test('longhaul/client follows one task and cancels another', async () => {
  expect(await longhaul.example('longhaul-client.js')).toBe('one\ntwo\ncompleted\ncancelled\n');
});

test('@temporalio/client gets the completed record', async () => {
  expect(await longhaul.example('temporal-client.js')).toBe('completed: Hello from a Temporal client\n');
});

test("Temporal's CLI prints the completed record, and the API lists the task", async () => {
  const PATH = `${dirname(await findTemporalCli())}:${process.env.PATH}`;
  const output = await longhaul.example('temporal-cli.sh', { PATH });
  const record = JSON.parse(output.match(/^\s*Result\s+(\{.*\})$/m)[1]);
  expect(record).toMatchObject({ status: 'completed', reason: 'agent_done', agent: 'shell', result_text: 'hi\n' });
  // The CLI prints an empty list as null, so the whole record is read through the SDK.
  const result = await longhaul.temporal.workflow.getHandle(record.workflow_id).result();
  expect((await longhaul.client.list()).tasks).toContainEqual(result);
});

test('a parent workflow joins the results of three child tasks', async () => {
  expect(await longhaul.example('fan-out/run.js')).toBe('4 + 9 + 16 = 29\n');
  const children = (await longhaul.client.list()).tasks.filter((task) => task.workflow_id.startsWith('fan-out-'));
  expect(children.map(({ name, status }) => `${name} ${status}`).sort()).toEqual([
    'Square 2 completed',
    'Square 3 completed',
    'Square 4 completed',
  ]);
});
