import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { CLIS, secretNameFor } from '../../src/contract/runner/agent-clis.js';
import { applyDefinitions } from '../../src/features/definitions/apply.js';
import { gatherVariables } from '../../src/features/launch-config/credentials.js';
import { Keyring } from '../../src/platform/config/keyring.js';
import { openTestDatabase } from '../support/pglite.js';

const KEYS = Object.values(CLIS).flatMap(({ keys }) => keys);
const PROVIDER = { COPILOT_PROVIDER_BASE_URL: 'http://127.0.0.1:1/v1' };
const keyring = new Keyring(['key']);
let database;

const define = (definitions) => applyDefinitions({ db: database.db, keyring }, definitions, { keyName: 'root' });
beforeAll(async () => {
  database = await openTestDatabase();
});
afterEach(() => vi.unstubAllEnvs());
afterAll(() => database?.close());

async function gather(runnerType, env, { embedded = false, ...spec } = {}) {
  const services = { db: database.db, keyring, settings: { embedded } };
  return gatherVariables(services, { runnerType, secrets: [], services: [], ...spec }, { env });
}
const keysGiven = async (...task) =>
  Object.keys((await gather(...task)).secrets.values).filter((name) => KEYS.includes(name));

const SET_UPS = [
  ['claude', {}, 'ANTHROPIC_API_KEY'],
  ...['BEDROCK', 'VERTEX', 'FOUNDRY', 'MANTLE', 'ANTHROPIC_AWS', 'ANTHROPIC_GOOGLE_CLOUD'].map((cloud) => [
    'claude',
    { [`CLAUDE_CODE_USE_${cloud}`]: '1' },
  ]),
  ...['TRUE', ' yes ', 'on'].map((on) => ['claude', { CLAUDE_CODE_USE_BEDROCK: on }]),
  ...['0', 'false', '', '2'].map((off) => ['claude', { CLAUDE_CODE_USE_BEDROCK: off }, 'ANTHROPIC_API_KEY']),
  ['claude', { ANTHROPIC_FEDERATION_RULE_ID: 'rule', ANTHROPIC_ORGANIZATION_ID: 'acme' }],
  ['claude', { ANTHROPIC_PROFILE: 'work' }],
  ['claude', { ANTHROPIC_AUTH_TOKEN: 'own' }],
  ['claude', { ANTHROPIC_BASE_URL: 'http://127.0.0.1:1' }, 'ANTHROPIC_API_KEY'],
  ['gemini', {}, 'GEMINI_API_KEY'],
  ['gemini', { GOOGLE_GENAI_USE_VERTEXAI: 'true' }],
  ['gemini', { GOOGLE_GENAI_USE_VERTEXAI: 'True', GOOGLE_API_KEY: 'own' }],
  ['gemini', { GOOGLE_GENAI_USE_VERTEXAI: 'false' }, 'GEMINI_API_KEY'],
  ['gemini', { GOOGLE_GENAI_USE_GCA: 'true' }],
  ['gemini', { GEMINI_CLI_USE_COMPUTE_ADC: 'true' }],
  ['codex', {}, 'OPENAI_API_KEY'],
  ['copilot', {}, 'COPILOT_GITHUB_TOKEN'],
  ['copilot', { GITHUB_TOKEN: 'for git' }, 'COPILOT_GITHUB_TOKEN'],
  ['copilot', PROVIDER, 'COPILOT_PROVIDER_API_KEY'],
  ['copilot', { ...PROVIDER, COPILOT_PROVIDER_BEARER_TOKEN: 'own' }],
  ['copilot', { ...PROVIDER, COPILOT_PROVIDER_API_KEY_COMMAND: 'print-key' }],
];
const USUAL = [...new Set(SET_UPS.flatMap(([, , key]) => key ?? []))];

/** Stubs the server's environment, so that this machine's own model keys cannot affect a test. */
function serverHas(variables) {
  for (const name of [...KEYS, ...Object.values(CLIS).map(({ endpoint }) => endpoint)])
    vi.stubEnv(name, variables[name]);
}

describe('with no stored key', () => {
  test.for(SET_UPS)("%s with %j gets of the embedded server's keys: %s", async ([cli, env, key]) => {
    serverHas(Object.fromEntries(USUAL.map((name) => [name, 'embedded'])));
    expect(await keysGiven(cli, env, { embedded: true })).toEqual(key ? [key] : []);
  });

  test("the embedded server's own provider gets its key, and not its GitHub token", async () => {
    serverHas({ ...PROVIDER, COPILOT_PROVIDER_API_KEY: 'provider', COPILOT_GITHUB_TOKEN: 'github' });
    const { env, secrets } = await gather('copilot', {}, { embedded: true });
    expect([env, secrets.values]).toEqual([PROVIDER, { COPILOT_PROVIDER_API_KEY: 'provider' }]);
  });

  test('a key is still required when a provider switch is off, but a custom provider needs none', async () => {
    await expect(gather('claude', { CLAUDE_CODE_USE_VERTEX: '0' })).rejects.toThrow("'anthropic-api-key'");
    await expect(gather('claude', { CLAUDE_CODE_USE_GATEWAY: '1' })).rejects.toThrow("'anthropic-auth-token'");
    expect([await keysGiven('copilot', PROVIDER), await keysGiven('copilot', { GH_TOKEN: 'own' })]).toEqual([[], []]);
  });

  test("Copilot without a provider is not given a provider's key", async () => {
    serverHas({ COPILOT_PROVIDER_API_KEY: 'provider' });
    await expect(gather('copilot', {}, { embedded: true })).rejects.toThrow("'copilot-github-token'");
  });
});

describe('with stored keys', () => {
  beforeAll(() =>
    define({ secrets: Object.fromEntries(KEYS.map((name) => [secretNameFor(name), { value: 'stored' }])) }),
  );

  test.for([...SET_UPS, ['claude', { CLAUDE_CODE_USE_GATEWAY: '1' }, 'ANTHROPIC_AUTH_TOKEN']])(
    '%s with %j gets: %s',
    async ([cli, env, key]) => expect(await keysGiven(cli, env)).toEqual(key ? [key] : []),
  );

  test("Gemini uses a task's GOOGLE_API_KEY instead", async () => {
    expect((await gather('gemini', { GOOGLE_API_KEY: 'own' })).secrets.values).toEqual({ GEMINI_API_KEY: 'own' });
  });

  test('a provider switch works from a secret or a service, and a requested key is always given', async () => {
    await define({
      secrets: {
        'claude-code-use-bedrock': { value: '1' },
        'claude-code-use-vertex': { secret_key_ref: { name: 'cloud', key: 'switch' } },
      },
      services: {
        plain: { env: { CLAUDE_CODE_USE_FOUNDRY: '1' } },
        sealed: { secret_env: { CLAUDE_CODE_USE_FOUNDRY: 'claude-code-use-bedrock' } },
      },
    });
    for (const secret of ['claude-code-use-bedrock', 'claude-code-use-vertex'])
      expect(await keysGiven('claude', {}, { secrets: [secret] })).toEqual([]);
    for (const services of [['plain'], ['sealed']]) {
      expect(await keysGiven('claude', {}, { services })).toEqual([]);
      expect(await keysGiven('claude', { CLAUDE_CODE_USE_FOUNDRY: '0' }, { services })).toEqual(['ANTHROPIC_API_KEY']);
    }
    const asked = { services: ['plain'], secrets: ['anthropic-api-key'] };
    expect(await keysGiven('claude', {}, asked)).toEqual(['ANTHROPIC_API_KEY']);
  });
});
