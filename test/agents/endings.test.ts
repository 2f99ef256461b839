import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { createRepository } from './git-server.js';
import { PATH_WITH_CLIS } from './install-clis.js';
import { startScriptedModel } from './scripted-model.js';
import { useStack } from './stack.js';

const SERVER_KEY = 'key-of-the-server-12345';
const stack = useStack({ ANTHROPIC_API_KEY: SERVER_KEY, UNRELATED: 'canary', LONGHAUL_CHECKPOINT_SECONDS: '1' });
const patchOf = async (id) => (await stack.longhaul.http('GET', `/api/v1/tasks/${id}/patch`)).text;

describe('a budget', () => {
  test.for(['claude', 'gemini', 'codex'])('of tokens stops %s, and its work is kept', async (agent, context) => {
    const fields = { max_tokens: 300, workspace: { repo: createRepository() } };
    const { id } = await stack.start(
      context,
      agent,
      [{ shell: 'echo kept >> README.md' }, { shell: 'sleep 1' }],
      fields,
    );
    const record = await stack.ended(id, 'budget_exceeded');
    expect(record.error).toMatch(/used 360 tokens, past max_tokens of 300/);
    expect(await patchOf(id)).toContain('+kept');
  });

  test('of money stops claude', async (context) => {
    const { id } = await stack.start(context, 'claude', [{ shell: 'true' }], { max_cost_usd: 0.001 });
    expect((await stack.ended(id, 'budget_exceeded')).cost_usd).toBeGreaterThanOrEqual(0.001);
  });
});

test('a CLI whose model never answers is stalled', async (context) => {
  const { id } = await stack.start(context, 'claude', [{ hang: true }], { stall_timeout_seconds: 3 });
  expect((await stack.ended(id, 'stalled')).error).toContain('no output for 3 s');
});

test('a CLI that hangs after its result is ended, and the task completes', async (context) => {
  const bin = join(stack.longhaul.dataDir, 'hanging');
  mkdirSync(bin);
  writeFileSync(join(bin, 'claude'), `#!/bin/sh\nPATH=${PATH_WITH_CLIS}\nclaude "$@"\nexec sleep 600\n`, {
    mode: 0o755,
  });
  const { id } = await stack.start(context, 'claude', [{ text: 'Done.' }], {
    env: { PATH: `${bin}:${PATH_WITH_CLIS}` },
  });
  expect(await stack.ended(id)).toMatchObject({ result_text: 'Done.', exit_code: 0 });
});

test("an unknown flag fails the task with the CLI's own error", async (context) => {
  const { id } = await stack.start(context, 'claude', [{ text: 'Done.' }], { flags: ['--no-such-flag'] });
  expect((await stack.ended(id, 'agent_failed')).error).toContain('--no-such-flag');
});

test('a missing CLI or key says what to install or set', async (context) => {
  const { id } = await stack.start(context, 'codex', [], { env: { PATH: join(stack.longhaul.dataDir, 'empty') } });
  expect((await stack.ended(id, 'config_error')).error).toContain('npm install -g @openai/codex');
  const keyless = await stack.longhaul.submit({ agent: 'gemini', instructions: 'Hello.' });
  expect((await stack.ended(keyless, 'config_error')).error).toMatch(/set GEMINI_API_KEY .* secret 'gemini-api-key'/);
});

test("a CLI gets only its own key from the embedded server's environment, masked in logs", async (context) => {
  const model = await startScriptedModel([
    { shell: 'echo "[$UNRELATED|$ANTHROPIC_API_KEY|$LONGHAUL_API_KEY]"' },
    { text: 'Done.' },
  ]);
  context.onTestFinished(() => model.stop());
  const id = await stack.longhaul.submit({
    agent: 'claude',
    instructions: 'Go.',
    auto_accept: true,
    env: { ANTHROPIC_BASE_URL: model.url },
  });
  await stack.ended(id);
  expect(model.requests[0].headers['x-api-key']).toBe(SERVER_KEY);
  expect(await stack.longhaul.client.logs(id)).toContain(`[|${'*'.repeat(SERVER_KEY.length)}|]`);
  expect((await stack.longhaul.run('echo "[$ANTHROPIC_API_KEY]"')).result_text).toBe('[]\n');
});

test('after an attempt is killed, the next one has its conversation and its files', async (context) => {
  const { longhaul } = stack;
  const steps = [
    { shell: 'echo halfway > progress.txt' },
    { hang: true },
    { shell: 'cat progress.txt' },
    { text: 'Carried on.' },
  ];
  const { id, model } = await stack.start(context, 'claude', steps, {
    instructions: 'Count the herons.',
    workspace: { repo: createRepository() },
  });
  await eventually(() => expect(model.requests).toHaveLength(2));
  await longhaul.client.reply(id, { text: 'Skip the egrets.' });
  await longhaul.untilLog(id, /egrets/);
  const { pid } = JSON.parse(readFileSync(join(longhaul.dataDir, `runs/longhaul-${id}-1/supervisor.json`), 'utf8'));
  process.kill(pid, 'SIGTERM');

  expect(await stack.ended(id)).toMatchObject({
    attempts: [{ reason: 'agent_lost' }, { reason: 'agent_done' }],
    tokens_used: 360,
  });
  for (const words of ['Count the herons.', 'echo halfway', 'You were interrupted', 'Skip the egrets.'])
    expect(model.requests[2].body.includes(words), words).toBe(true);
  expect((await longhaul.client.events(id)).findLast(({ type }) => type === 'tool_result')).toMatchObject({
    attempt: 2,
    output: 'halfway',
  });
  expect(await patchOf(id)).toContain('+halfway');
});
