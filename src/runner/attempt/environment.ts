import { closeSync, openSync, writeSync } from 'node:fs';
import { delimiter } from 'node:path';
import { CLIS } from '../../contract/runner/agent-clis.js';
import { controlsProcess, splitPrefixed } from '../../contract/runner/agent-variables.js';
import {
  ATTEMPT_VARIABLE,
  OWN_CGROUP_VARIABLE,
  VERDICT_FILE_VARIABLE,
  type RunnerSettings,
} from '../../contract/runner/brief.js';
import { REPORT_FILE_VARIABLE } from '../../contract/runner/final-report.js';
import { GIT_TOKEN_VARIABLE, WORKTREE_VARIABLE } from '../../contract/runner/run-plan.js';
import { statFields } from '../../lib/processes.js';
import { withoutOverridden } from '../../lib/proxy.js';

export interface RunnerEnvironment {
  taskId: string;
  apiUrl: string;
  token: string;
  signingKey: string | undefined;
  verdictFile: string | undefined;
  reportFile: string | undefined;
  ownsCgroup: boolean;
  gitToken: string | undefined;
  /** Set only on the local runtime. */
  worktreeFolder: string | undefined;
  /** The values to mask. */
  secrets: (string | undefined)[];
  settings: RunnerSettings;
  /** The agent's environment: everything except the runner's own variables. */
  agentEnv: NodeJS.ProcessEnv;
  /**
   * The environment of programs that the runner starts, such as git. It is the agent's, with the runner's loader, Node
   * and PATH settings.
   */
  toolEnv: NodeJS.ProcessEnv;
  /** The `NAME=value` that every process of this attempt has in its environment. */
  mark: string;
}

/** The variables that control how the runner's own process runs. A task cannot set any of them. */
export function ownProcessVariables(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => controlsProcess(name)));
}

function toolEnvFor(agentEnv: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const inherited = Object.entries(agentEnv).filter(([name]) => !controlsProcess(name));
  // The task's PATH comes last, so it supplies only programs that the runner's PATH does not have.
  const folders = [process.env.PATH, agentEnv.PATH].flatMap((path) => (path ? path.split(delimiter) : []));
  const PATH = [...new Set(folders)].join(delimiter) || undefined;
  return { ...Object.fromEntries(inherited), ...ownProcessVariables(), PATH };
}

/**
 * Reads the runner's variables, and erases them wherever the agent could read them. `assigned` holds the variables that
 * a warm pod received with its task; they never enter `process.env`.
 */
export function extractEnvironment(assigned: Record<string, string> = {}): RunnerEnvironment {
  const { own, prefixed } = splitPrefixed(process.env);
  const agentEnv = { ...withoutOverridden(own, { ...prefixed, ...assigned }), ...prefixed, ...assigned };
  const extract = (name: string): string | undefined => {
    const value = agentEnv[name];
    delete agentEnv[name];
    return value;
  };
  const { TASK_ID: taskId, LONGHAUL_URL: apiUrl } = agentEnv;
  const token = extract('CALLBACK_TOKEN');
  const settings = extract('LONGHAUL_RUNNER');
  if (!taskId || !apiUrl || !token || !settings) {
    throw new Error(
      'Longhaul starts the runner itself, with TASK_ID, LONGHAUL_URL, CALLBACK_TOKEN and LONGHAUL_RUNNER.',
    );
  }
  const parsed = JSON.parse(settings) as RunnerSettings;
  const secretNames = [...(parsed.secret_names ?? []), ...(CLIS[parsed.type]?.keys ?? [])];
  const environment = {
    secrets: secretNames.map((name) => agentEnv[name]),
    gitToken: (extract(GIT_TOKEN_VARIABLE) ?? agentEnv.GIT_TOKEN ?? agentEnv.GITHUB_TOKEN)?.trim(),
    worktreeFolder: extract(WORKTREE_VARIABLE),
    taskId,
    apiUrl,
    token,
    signingKey: extract('LONGHAUL_CALLBACK_KEY'),
    verdictFile: extract(VERDICT_FILE_VARIABLE),
    reportFile: extract(REPORT_FILE_VARIABLE),
    ownsCgroup: extract(OWN_CGROUP_VARIABLE) !== undefined,
    settings: parsed,
    agentEnv,
    mark: `${ATTEMPT_VARIABLE}=${agentEnv[ATTEMPT_VARIABLE]}`,
  };
  eraseInitialEnvironment();
  return { ...environment, toolEnv: toolEnvFor(agentEnv) };
}

/**
 * /proc/PID/environ shows the variables that a process started with, even those it has since unset, so overwrite them.
 */
function eraseInitialEnvironment(): void {
  const fields = statFields('self');
  const start = Number(fields?.[47]);
  const end = Number(fields?.[48]);
  if (!(end > start && start > 0)) return;
  // Assigning a variable copies it out of that memory, so `process.env` survives.
  for (const [name, value] of Object.entries(process.env)) process.env[name] = value;
  try {
    const memory = openSync('/proc/self/mem', 'r+');
    writeSync(memory, Buffer.alloc(end - start), 0, end - start, start);
    closeSync(memory);
  } catch {
    // The write fails if the runner is not dumpable, and then the agent cannot read its environment either.
  }
}
