// Uses Codex's app server. `codex exec` streams no text, cannot ask for permission, and counts tokens only at the end.
import { join } from 'node:path';
import { writeWithFolders } from '../../../lib/files.js';
import { isObject } from '../../../lib/text.js';
import type { CliMcpServer } from '../../mcp/servers.js';
import { throughSseBridge } from '../../mcp/sse-bridge.js';
import { mapServers, type CliAdapter } from '../adapter.js';
import { connectCodex, MCP_STARTUP_TIMEOUT_SECONDS } from './conversation.js';

/** JSON's strings and arrays are valid TOML, so only objects need converting. */
function toml(value: unknown): string {
  if (!isObject(value)) return JSON.stringify(value);
  const pairs = Object.entries(value).flatMap(([key, item]) =>
    item === undefined ? [] : `${JSON.stringify(key)} = ${toml(item)}`,
  );
  return `{ ${pairs.join(', ')} }`;
}

function serverConfig(given: CliMcpServer): object {
  const server = given.type === 'sse' ? throughSseBridge(given) : given;
  const { command, args, env, url, timeout } = server;
  return {
    command,
    args,
    env,
    url,
    http_headers: server.headers,
    enabled_tools: server.includeTools,
    disabled_tools: server.excludeTools,
    startup_timeout_sec: MCP_STARTUP_TIMEOUT_SECONDS,
    tool_timeout_sec: timeout && timeout / 1000,
  };
}

export const codex: CliAdapter = {
  mcpExtras: ['includeTools', 'excludeTools'],
  transcripts: {
    folder: '.codex/sessions',
    suffix: (id) => `-${id}.jsonl`,
    restoreAs: (id) => `2000/01/01/rollout-2000-01-01T00-00-00-${id}.jsonl`,
  },

  prepare(task) {
    const { home, env } = task;
    // Codex's built-in provider reads a key only from a stored login, so define one that reads a variable.
    const provider = {
      name: 'OpenAI',
      base_url: env.OPENAI_BASE_URL ?? 'https://api.openai.com/v1',
      env_key: env.OPENAI_API_KEY ? 'OPENAI_API_KEY' : 'CODEX_API_KEY',
      wire_api: 'responses',
    };
    const config = {
      model_provider: 'longhaul',
      model_providers: { longhaul: { ...provider, ...(env.OPENAI_BASE_URL && { name: 'Custom' }) } },
      check_for_update_on_startup: false,
      analytics: { enabled: false },
      feedback: { enabled: false },
      // Goals start turns after the task's last one, and the sleep tool looks like a stall.
      features: { plugins: false, goals: false, sleep_tool: false },
      // Codex's question tool does not wait for an answer, so the agent uses `ask` instead.
      tools: { update_plan: { enabled: true }, experimental_request_user_input: { enabled: false } },
      mcp_servers: mapServers(task, serverConfig),
    };
    const lines = Object.entries(config).map(([key, value]) => `${key} = ${toml(value)}\n`);
    writeWithFolders(join(home, '.codex/config.toml'), lines.join(''));
    return { args: ['app-server'], env: { RUST_LOG: 'off' } };
  },

  connect: connectCodex,
};
