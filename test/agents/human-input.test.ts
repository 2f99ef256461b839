import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { AGENTS, useStack } from './stack.js';

const stack = useStack();
const until = (id, fields) =>
  stack.longhaul.until(id, fields).catch(async (error) => {
    throw new Error(`${error.message}\n${await stack.longhaul.client.logs(id)}`);
  });
const reply = (id, input) => stack.longhaul.client.reply(id, input);

test.for(AGENTS)(
  '%s asks for permission, obeys the answers, and takes a message while it works',
  async (agent, context) => {
    const { longhaul } = stack;
    const [denied, allowed] = ['denied', 'allowed'].map((name) => join(longhaul.dataDir, `${agent}-${name}`));
    const { promise: thinking, resolve: goOn } = deferred();
    const { id, model } = await stack.start(
      context,
      agent,
      [
        { shell: `touch ${allowed}` },
        (body) =>
          body.includes(denied) ? { text: 'Understood.' } : thinking.then(() => ({ shell: `touch ${denied}` })),
      ],
      { auto_accept: false },
    );

    const { question } = await until(id, { needs_input: true });
    expect(question).toMatchObject({ kind: 'permission', text: expect.stringContaining(allowed) });
    expect(existsSync(allowed)).toBe(false);
    expect((await longhaul.cli(['reply', id, '--allow'])).code).toBe(0);
    await eventually(() => expect(existsSync(allowed)).toBe(true));
    await eventually(() => expect(model.requests).toHaveLength(2));
    await reply(id, { text: 'Mind the gap.' });
    await longhaul.untilLog(id, /> Mind the gap/);
    goOn();
    await until(id, { question: { text: expect.stringContaining(denied) } });
    await reply(id, { decision: 'deny', text: 'Not that file.' });

    const record = await stack.ended(id);
    expect(record).toMatchObject({
      result_text: 'Understood.',
      result_metadata: { denied_tools: [expect.stringContaining(denied)] },
    });
    // Codex drops the request that is under way when a message comes.
    expect(model.requests.length - record.tokens_used / 120).toBeOneOf(agent === 'codex' ? [0, 1] : [0]);
    expect(existsSync(denied)).toBe(false);
    for (const words of ['Mind the gap.', 'Not that file.'])
      expect(model.requests.at(-1).body.includes(words), words).toBe(true);
  },
);

function deferred() {
  let resolve;
  return { promise: new Promise((given) => (resolve = given)), resolve };
}

describe('claude', () => {
  test('puts its own question to a person', async (context) => {
    const options = ['Red', 'Blue'].map((label) => ({ label, description: label }));
    const input = { questions: [{ question: 'Which colour?', header: 'Colour', options, multiSelect: false }] };
    const { id, model } = await stack.start(context, 'claude', [
      { tool: 'AskUserQuestion', input },
      { text: 'Painted.' },
    ]);
    await until(id, { question: { kind: 'question', text: 'Which colour?', options: ['Red', 'Blue'] } });
    await reply(id, { text: 'Vermilion' });
    await stack.ended(id);
    expect(model.requests[1].body.includes('Vermilion')).toBe(true);
  });

  test('has at most max_auto_accepts permission prompts accepted automatically', async (context) => {
    const flags = ['--settings', JSON.stringify({ permissions: { ask: ['Bash(touch:*)'] } })];
    const steps = [{ shell: 'touch one' }, { shell: 'touch two' }, { text: 'Done.' }];
    const { id } = await stack.start(context, 'claude', steps, { flags, max_auto_accepts: 1 });
    await until(id, { question: { text: 'Allow Bash: touch two' } });
    await reply(id, { text: 'yes' });
    await stack.ended(id);
    const answers = (await stack.longhaul.client.events(id)).filter(({ type }) => type === 'answer');
    expect(answers).toMatchObject([{ by: 'auto_accept' }, { by: 'person', decision: 'allow' }]);
  });
});
