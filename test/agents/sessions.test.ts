import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import OpenAI from 'openai';
import { describe, expect, test } from 'vitest';
import { DATA_FILES } from '../../src/platform/config/data-dir.js';
import { eventually } from '../support/eventually.js';
import { startScriptedModel } from './scripted-model.js';
import { useStack } from './stack.js';

const stack = useStack({ LONGHAUL_SUMMARY_AGENT: 'writer' });
const get = async (path) => (await stack.longhaul.http('GET', `/api/v1${path}`)).body;
const transcriptOf = async (id) => (await get(`/sessions/${id}/transcript`)).entries;

/** The CLI's own history file, as the session's checkpoint holds it. */
function historyFileOf(sessionId) {
  const folder = join(stack.longhaul.dataDir, DATA_FILES.objects, 'sessions', sessionId);
  const paths = readdirSync(folder, { recursive: true }).filter((path) => path.endsWith('content'));
  return paths.map((path) => readFileSync(join(folder, path))).find((bytes) => bytes.toString('utf8', 0, 1) === '{');
}

async function defineAgent(context, slug, steps) {
  const model = await startScriptedModel(steps);
  context.onTestFinished(() => model.stop());
  await stack.longhaul.put('agents', slug, { type: 'claude', env: model.fieldsFor('claude').env });
  return model;
}

describe.concurrent('with the real CLIs', () => {
  test.for(['claude', 'gemini'])(
    'a history that %s wrote is imported, searched and resumed',
    async (agent, context) => {
      const steps = [{ shell: 'echo tamarin | rev' }, { text: ['It is ', 'reversed.'] }];
      const { id } = await stack.start(context, agent, steps, { instructions: 'Turn the monkey around.' });
      const original = (await stack.ended(id)).session_id;
      const imported = await stack.longhaul.http('POST', '/api/v1/sessions/import', historyFileOf(original));
      expect(imported.body).toMatchObject({ outcome: 'imported', skipped_lines: 0 });
      const { session_id } = imported.body;
      const turn = [
        { kind: 'user', text: 'Turn the monkey around.' },
        { kind: 'tool_call', text: expect.stringContaining('command: echo tamarin | rev') },
        { kind: 'tool_result', text: expect.stringContaining('niramat') },
        { kind: 'assistant', text: 'It is reversed.' },
      ];
      await eventually(async () =>
        expect([await transcriptOf(original), await transcriptOf(session_id)]).toMatchObject([turn, turn]),
      );

      const next = await stack.start(context, agent, [{ text: 'Twice now.' }], { session_id, instructions: 'Again.' });
      await stack.ended(next.id);
      expect(next.model.requests[0].body).toContain('It is reversed.');
      await eventually(async () =>
        expect(await transcriptOf(session_id)).toMatchObject([...turn, { text: 'Again.' }, { text: 'Twice now.' }]),
      );
      expect((await get(`/sessions?q=niramat+twice&agent=${agent}`)).sessions).toMatchObject([{ session_id }]);
    },
  );

  test('a chat streams from the model that it names, and its session continues', async (context) => {
    const model = await defineAgent(context, 'talker', [{ text: ['Hello, ', 'Ada.'] }, { text: 'You are Ada.' }]);
    const openai = new OpenAI({ baseURL: `${stack.longhaul.url}/v1`, apiKey: stack.longhaul.apiKey });
    const ask = (content) => ({ model: 'talker/made-up-model', messages: [{ role: 'user', content }] });
    const first = await openai.chat.completions.stream(ask('I am Ada.')).finalChatCompletion();
    expect(first.choices[0].message.content).toBe('Hello, Ada.');
    const task = await stack.longhaul.client.get(first.id.replace('chatcmpl-', ''));
    expect([first.usage.total_tokens, task.tokens_used > 0]).toEqual([task.tokens_used, true]);
    const headers = { 'longhaul-session-id': task.session_id };
    const second = await openai.chat.completions.create(ask('Who am I?'), { headers });
    expect(second.choices[0].message.content).toBe('You are Ada.');
    expect(JSON.parse(model.requests[1].body).model).toBe('made-up-model');
    expect(model.requests[1].body).toContain('I am Ada.');
  });
});

test('the summariser is sent the transcript, and its answer is the summary', async (context) => {
  const { session_id } = await stack.longhaul.run('echo capybara');
  const answer = (body) => ({ text: body.includes('capybara') ? '# A rodent' : '# Another session' });
  await defineAgent(context, 'writer', [answer]);
  await eventually(
    async () =>
      expect(await get(`/sessions/${session_id}/summary`)).toMatchObject({ status: 'done', text: '# A rodent' }),
    { timeout: 90_000, interval: 500 },
  );
});
