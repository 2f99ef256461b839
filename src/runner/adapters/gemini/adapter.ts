import { basename, join } from 'node:path';
import { geminiAuthType } from '../../../contract/runner/agent-clis.js';
import { writeWithFolders } from '../../../lib/files.js';
import { DollarSignEscaper } from '../../mcp/dollar-signs.js';
import { mapServers, type CliAdapter } from '../adapter.js';
import { connectGemini, geminiFiles } from './conversation.js';

/** `ask` prints nothing while it waits for a person, and the task has its own time limits. */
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
    // Gemini CLI expands variables twice, and this escape survives the second pass.
    const dollars = new DollarSignEscaper('\\$');
    const settings = {
      security: { auth: { selectedType: geminiAuthType(env) } },
      privacy: { usageStatisticsEnabled: false },
      telemetry: { enabled: false },
      general: {
        enableAutoUpdate: false,
        enableAutoUpdateNotification: false,
        // The retention clean-up would delete a restored conversation as too old.
        sessionRetention: { enabled: false },
        // In plan mode, Gemini CLI changes nothing until a person at the terminal approves.
        plan: { enabled: false },
      },
      tools: {
        // The interactive shell's terminal would pad and wrap the output of commands.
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
