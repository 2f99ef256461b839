export interface CliFacts {
  title: string;
  npmPackage: string;
  /** Any one of these variables lets it reach a model. The first is the usual one. */
  keys: [string, ...string[]];
  /** Variables that do so with no key, such as a cloud's own identity. */
  keyless: string[];
  /** Names the server that a key belongs to. */
  endpoint?: string;
  /** The caps that can be enforced while it works. */
  caps: ('max_cost_usd' | 'max_tokens')[];
}

export const CLIS: Record<string, CliFacts | undefined> = {
  claude: {
    title: 'Claude Code',
    npmPackage: '@anthropic-ai/claude-code',
    keys: ['ANTHROPIC_API_KEY', 'ANTHROPIC_AUTH_TOKEN', 'CLAUDE_CODE_OAUTH_TOKEN'],
    keyless: ['CLAUDE_CODE_USE_BEDROCK', 'CLAUDE_CODE_USE_VERTEX', 'CLAUDE_CODE_USE_FOUNDRY'],
    endpoint: 'ANTHROPIC_BASE_URL',
    caps: ['max_cost_usd', 'max_tokens'],
  },
  gemini: {
    title: 'Gemini CLI',
    npmPackage: '@google/gemini-cli',
    keys: ['GEMINI_API_KEY'],
    keyless: ['GOOGLE_GENAI_USE_VERTEXAI'],
    endpoint: 'GOOGLE_GEMINI_BASE_URL',
    caps: ['max_tokens'],
  },
  codex: {
    title: 'Codex',
    npmPackage: '@openai/codex',
    keys: ['OPENAI_API_KEY', 'CODEX_API_KEY'],
    keyless: [],
    endpoint: 'OPENAI_BASE_URL',
    caps: ['max_tokens'],
  },
  copilot: {
    title: 'Copilot CLI',
    npmPackage: '@github/copilot',
    keys: ['COPILOT_GITHUB_TOKEN', 'COPILOT_PROVIDER_API_KEY'],
    keyless: ['COPILOT_PROVIDER_BASE_URL', 'GH_TOKEN', 'GITHUB_TOKEN'],
    endpoint: 'COPILOT_PROVIDER_BASE_URL',
    caps: [],
  },
};

/** The secret that becomes this variable. */
export function secretNameFor(variable: string): string {
  return variable.toLowerCase().replaceAll('_', '-');
}
