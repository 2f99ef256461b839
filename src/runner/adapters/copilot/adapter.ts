import { join } from 'node:path';
import { writeWithFolders } from '../../../lib/files.js';
import { DollarSignEscaper } from '../../mcp/dollar-signs.js';
import { mapServers, type CliAdapter } from '../adapter.js';
import { connectCopilot } from './conversation.js';

export const copilot: CliAdapter = {
  mcpExtras: ['includeTools'],
  transcripts: {
    folder: '.copilot/session-state',
    suffix: (id) => `${id}/events.jsonl`,
    restoreAs: (id) => `${id}/events.jsonl`,
  },

  prepare(task) {
    const { home, env, options, guidance } = task;
    const dollars = new DollarSignEscaper();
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
        // With a custom provider, Copilot does not need to reach GitHub.
        ...(env.COPILOT_PROVIDER_BASE_URL && { COPILOT_OFFLINE: 'true' }),
      },
    };
  },

  connect: connectCopilot,
};
