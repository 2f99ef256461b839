import { basename, join } from 'node:path';
import { geminiAuthType } from '../../contract/agent-clis.js';
import { writeWithFolders } from '../home.js';
import { connectAcp } from './acp.js';
import type { CliAdapter } from './adapter.js';

/** Gemini's name for the project in a folder. */
function projectName(cwd: string): string {
  return (
    basename(cwd)
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .replace(/^-|-$/g, '') || 'project'
  );
}

export const gemini: CliAdapter = {
  skillsFolder: '.gemini/skills',
  transcripts: {
    folder: '.gemini/tmp',
    suffix: (id) => `-${id.slice(0, 8)}.jsonl`,
    restoreAs: (id, cwd) => `${projectName(cwd)}/chats/session-2000-01-01T00-00-${id.slice(0, 8)}.jsonl`,
  },

  prepare({ home, env, options, guidance, mcpServers }) {
    const servers = Object.entries(mcpServers).map(([name, { url, ...server }]) => [name, { ...server, httpUrl: url }]);
    const settings = {
      security: { auth: { selectedType: geminiAuthType(env) } },
      privacy: { usageStatisticsEnabled: false },
      telemetry: { enabled: false },
      // Its clean-up would delete a restored conversation for its age.
      general: { enableAutoUpdate: false, enableAutoUpdateNotification: false, sessionRetention: { enabled: false } },
      // A terminal pads and wraps what commands print.
      tools: { shell: { enableInteractiveShell: false } },
      context: { includeDirectories: ['task_files', 'reference_files'].map((name) => join(home, name)) },
      mcpServers: Object.fromEntries(servers) as unknown,
    };
    writeWithFolders(join(home, '.gemini/settings.json'), JSON.stringify(settings));
    writeWithFolders(join(home, '.gemini/GEMINI.md'), guidance);
    return {
      args: [
        '--acp',
        '--skip-trust',
        ...(options.model ? ['--model', options.model] : []),
        ...(options.auto_accept ? ['--yolo'] : []),
      ],
      env: {
        GEMINI_CLI_NO_RELAUNCH: 'true',
        GEMINI_CLI_TRUST_WORKSPACE: 'true',
        ...(geminiAuthType(env) === 'gemini-api-key' && { METADATA_SERVER_DETECTION: 'none' }),
      },
    };
  },

  connect: (task, channel) =>
    connectAcp(task, channel, { countsResponses: true, sumsTurns: false, speaksErrors: false }),
};
