import { beforeAll, expect, test } from 'vitest';
import { FAKE_KEY, startScriptedModel } from './scripted-model.js';
import { useStack } from './stack.js';

const stack = useStack();
beforeAll(async () => {
  for (const name of ['anthropic-api-key', 'gemini-api-key', 'copilot-github-token'])
    await stack.longhaul.put('secrets', name, { value: `the-stored-${name}` });
});

const SET_UPS = {
  claude: (url) => ({
    CLAUDE_CODE_USE_FOUNDRY: '1',
    ANTHROPIC_FOUNDRY_BASE_URL: url,
    ANTHROPIC_FOUNDRY_API_KEY: FAKE_KEY,
  }),
  gemini: (url) => ({ GOOGLE_GEMINI_BASE_URL: url, GOOGLE_API_KEY: FAKE_KEY, GOOGLE_GENAI_USE_VERTEXAI: 'false' }),
  copilot: (url) => ({ COPILOT_PROVIDER_BASE_URL: `${url}/v1`, COPILOT_PROVIDER_BEARER_TOKEN: FAKE_KEY }),
};

test.concurrent.for(Object.entries(SET_UPS))(
  '%s with its own provider credentials reaches its model, and is given no stored key',
  async ([agent, envFor], context) => {
    // Counting PATH too shows that both environments could be read.
    const lines = (pattern) => `$(cat /proc/$PPID/environ /proc/$$/environ | grep -azc '${pattern}')`;
    const count = `echo "stored keys: ${lines('the-stored[-]')}, paths: ${lines('^PATH=')}"`;
    const model = await startScriptedModel([{ shell: count }, { text: 'Done.' }]);
    context.onTestFinished(() => model.stop());
    const request = { ...model.fieldsFor(agent), env: envFor(model.url), instructions: 'Count.', auto_accept: true };
    await stack.ended(await stack.longhaul.submit(request));
    const { headers, body } = model.requests.at(-1);
    expect(JSON.stringify(headers)).toContain(FAKE_KEY);
    expect(body).toContain('stored keys: 0, paths: 2');
  },
);
