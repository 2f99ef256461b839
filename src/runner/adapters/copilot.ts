import { join } from 'node:path';
import { writeWithFolders } from '../home.js';
import { DollarSigns } from '../mcp/dollar-signs.js';
import { mapServers, type CliAdapter } from './adapter.js';
import { connectCopilot } from './copilot-conversation.js';

export const copilot: CliAdapter = {
  mcpExtras: ['includeTools'],
  transcripts: {
    folder: '.copilot/session-state',
    suffix: (id) => `${id}/events.jsonl`,
    restoreAs: (id) => `${id}/events.jsonl`,
  },

  prepare(task) {
    const { home, env, options, guidance } = task;
    const dollars = new DollarSigns();
    const mcpServers = mapServers(task, ({ includeTools = ['*'], ...server }) => ({
      ...dollars.protect(server),
      tools: includeTools,
    }));
    writeWithFolders(join(home, '.copilot/copilot-instructions.md'), guidance);
    writeWithFolders(join(home, '.copilot/mcp-config.json'), JSON.stringify({ mcpServers }));
    return {
      args: [
        ['--acp', '--disable-client-telemetry'],
        ['task_files', 'reference_files'].flatMap((name) => ['--add-dir', join(home, name)]),
        options.model ? ['--model', options.model] : [],
        options.auto_accept ? ['--allow-all'] : [],
      ].flat(),
      env: {
        ...dollars.env,
        COPILOT_AUTO_UPDATE: 'false',
        ...(options.model && { COPILOT_MODEL: options.model }),
        // With a provider of one's own it has no need of GitHub.
        ...(env.COPILOT_PROVIDER_BASE_URL && { COPILOT_OFFLINE: 'true' }),
      },
    };
  },

  connect: connectCopilot,
};
