import { basename, join } from 'node:path';
import { geminiAuthType } from '../../contract/runner/agent-clis.js';
import { writeWithFolders } from '../home.js';
import { DollarSigns } from '../mcp/dollar-signs.js';
import { mapServers, type CliAdapter } from './adapter.js';
import { connectGemini, geminiFiles } from './gemini-conversation.js';

/** `ask` waits for a person in silence, and the task has limits of its own. */
const SILENT_COMMAND_TIMEOUT_SECONDS = 86_400;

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
  mcpExtras: ['includeTools', 'excludeTools'],
  transcripts: {
    folder: '.gemini/tmp',
    suffix: (id) => `-${id.slice(0, 8)}.jsonl`,
    restoreAs: (id, cwd) => `${projectName(cwd)}/chats/session-2000-01-01T00-00-${id.slice(0, 8)}.jsonl`,
  },

  prepare(task) {
    const { home, env, options, guidance } = task;
    const files = geminiFiles(task);
    // It replaces variables twice, and the second time takes this escape.
    const dollars = new DollarSigns('\\$');
    const settings = {
      security: { auth: { selectedType: geminiAuthType(env) } },
      privacy: { usageStatisticsEnabled: false },
      telemetry: { enabled: false },
      general: {
        enableAutoUpdate: false,
        enableAutoUpdateNotification: false,
        // Its clean-up would delete a restored conversation for its age.
        sessionRetention: { enabled: false },
        // In plan mode it changes nothing until a person at its terminal approves.
        plan: { enabled: false },
      },
      tools: {
        // A terminal pads and wraps what commands print.
        shell: { enableInteractiveShell: false, inactivityTimeout: SILENT_COMMAND_TIMEOUT_SECONDS },
      },
      context: {
        includeDirectories: ['task_files', 'reference_files', '.gemini/skills'].map((name) => join(home, name)),
      },
      mcpServers: mapServers(task, (server) => dollars.protect(server)),
    };
    writeWithFolders(join(home, '.gemini/settings.json'), JSON.stringify(settings));
    writeWithFolders(join(home, '.gemini/GEMINI.md'), guidance);
    return {
      args: [
        '--acp',
        '--skip-trust',
        '--record-responses',
        files.responses,
        ...(options.model ? ['--model', options.model] : []),
        ...(options.auto_accept ? ['--yolo'] : []),
      ],
      env: {
        ...dollars.env,
        GEMINI_DEBUG_LOG_FILE: files.log,
        GEMINI_CLI_NO_RELAUNCH: 'true',
        GEMINI_CLI_TRUST_WORKSPACE: 'true',
        ...(geminiAuthType(env) === 'gemini-api-key' && { METADATA_SERVER_DETECTION: 'none' }),
      },
    };
  },

  connect: connectGemini,
};
