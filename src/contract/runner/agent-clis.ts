type Variables = Record<string, string | undefined>;

export interface CliFacts {
  title: string;
  npmPackage: string;
  /** Any one of these variables lets the CLI reach a model. The first is the usual one. */
  keys: [string, ...string[]];
  /** The `keys` that suit the provider selected by `env`. Empty if the CLI signs in another way. */
  keysFor?: (env: Variables) => string[];
  /** Variables with which the CLI can work without a key. */
  keyless?: string[];
  /** Another name for the usual key, which the vendor's libraries read but the CLI does not. */
  keyAlias?: string;
  /** The variable that names the model's server. */
  endpoint?: string;
  /** The budgets that can be enforced while the CLI runs. */
  caps: ('max_cost_usd' | 'max_tokens')[];
}

/** Reads a boolean variable as Claude Code does. That covers `1` and `True`, which Google's libraries accept. */
function isOn(value: string | undefined): boolean {
  return ['1', 'true', 'yes', 'on'].includes(value?.trim().toLowerCase() ?? '');
}

const CLAUDE_KEYS: CliFacts['keys'] = ['ANTHROPIC_API_KEY', 'ANTHROPIC_AUTH_TOKEN', 'CLAUDE_CODE_OAUTH_TOKEN'];
const CLAUDE_CLOUDS = ['BEDROCK', 'MANTLE', 'ANTHROPIC_AWS', 'VERTEX', 'ANTHROPIC_GOOGLE_CLOUD', 'FOUNDRY'];

function claudeKeysFor(env: Variables): string[] {
  if (CLAUDE_CLOUDS.some((cloud) => isOn(env[`CLAUDE_CODE_USE_${cloud}`]))) return [];
  if (isOn(env.CLAUDE_CODE_USE_GATEWAY)) return ['ANTHROPIC_AUTH_TOKEN'];
  // Pass no key with either of these identities, because a key would take precedence.
  const isFederated = env.ANTHROPIC_FEDERATION_RULE_ID && env.ANTHROPIC_ORGANIZATION_ID;
  return isFederated || env.ANTHROPIC_PROFILE ? [] : CLAUDE_KEYS;
}

/** The `selectedType` for Gemini's settings that these variables imply. */
export function geminiAuthType(env: Variables): string {
  if (isOn(env.GOOGLE_GENAI_USE_VERTEXAI)) return 'vertex-ai';
  if (env.GEMINI_API_KEY) return 'gemini-api-key';
  if (isOn(env.GOOGLE_GENAI_USE_GCA)) return 'oauth-personal';
  return isOn(env.GEMINI_CLI_USE_COMPUTE_ADC) ? 'compute-default-credentials' : 'gemini-api-key';
}

function copilotKeysFor(env: Variables): string[] {
  // A task's GITHUB_TOKEN is usually meant for git and has no access to Copilot, so it does not count here.
  if (!env.COPILOT_PROVIDER_BASE_URL) return ['COPILOT_GITHUB_TOKEN'];
  return env.COPILOT_PROVIDER_BEARER_TOKEN || env.COPILOT_PROVIDER_API_KEY_COMMAND ? [] : ['COPILOT_PROVIDER_API_KEY'];
}

export const CLIS: Record<string, CliFacts | undefined> = {
  claude: {
    title: 'Claude Code',
    npmPackage: '@anthropic-ai/claude-code',
    keys: CLAUDE_KEYS,
    keysFor: claudeKeysFor,
    endpoint: 'ANTHROPIC_BASE_URL',
    caps: ['max_cost_usd', 'max_tokens'],
  },
  gemini: {
    title: 'Gemini CLI',
    npmPackage: '@google/gemini-cli',
    keys: ['GEMINI_API_KEY'],
    keysFor: (env) => (geminiAuthType(env) === 'gemini-api-key' ? ['GEMINI_API_KEY'] : []),
    keyAlias: 'GOOGLE_API_KEY',
    endpoint: 'GOOGLE_GEMINI_BASE_URL',
    caps: ['max_tokens'],
  },
  codex: {
    title: 'Codex',
    npmPackage: '@openai/codex',
    keys: ['OPENAI_API_KEY', 'CODEX_API_KEY'],
    endpoint: 'OPENAI_BASE_URL',
    caps: ['max_tokens'],
  },
  copilot: {
    title: 'Copilot CLI',
    npmPackage: '@github/copilot',
    keys: ['COPILOT_GITHUB_TOKEN', 'COPILOT_PROVIDER_API_KEY'],
    keysFor: copilotKeysFor,
    keyless: ['COPILOT_PROVIDER_BASE_URL', 'GH_TOKEN', 'GITHUB_TOKEN'],
    endpoint: 'COPILOT_PROVIDER_BASE_URL',
    caps: [],
  },
};

/** The name of the secret that supplies this variable. */
export function secretNameFor(variable: string): string {
  return variable.toLowerCase().replaceAll('_', '-');
}
