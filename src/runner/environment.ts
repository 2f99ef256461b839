import { closeSync, openSync, writeSync } from 'node:fs';
import { CLIS } from '../contract/agent-clis.js';
import {
  ATTEMPT_VARIABLE,
  OWN_CGROUP_VARIABLE,
  VERDICT_FILE_VARIABLE,
  type RunnerSettings,
} from '../contract/brief.js';
import { GIT_TOKEN_VARIABLE, WORKTREE_VARIABLE } from '../contract/run-plan.js';
import { statFields } from '../system/processes.js';

export interface RunnerEnvironment {
  taskId: string;
  apiUrl: string;
  token: string;
  signingKey: string | undefined;
  verdictFile: string | undefined;
  ownsCgroup: boolean;
  gitToken: string | undefined;
  /** Present on the local runtime. */
  worktreeFolder: string | undefined;
  /** The values to mask. */
  secrets: (string | undefined)[];
  settings: RunnerSettings;
  /** What the agent's process gets: everything but the runner's own variables. */
  agentEnv: NodeJS.ProcessEnv;
  mark: string;
}

/** Reads the runner's variables, and leaves no copy of them where the agent could look. */
export function takeEnvironment(): RunnerEnvironment {
  const agentEnv = { ...process.env };
  const take = (name: string): string | undefined => {
    const value = agentEnv[name];
    delete agentEnv[name];
    return value;
  };
  const { TASK_ID: taskId, LONGHAUL_URL: apiUrl } = agentEnv;
  const token = take('CALLBACK_TOKEN');
  const settings = take('LONGHAUL_RUNNER');
  if (!taskId || !apiUrl || !token || !settings) {
    throw new Error(
      'Longhaul starts the runner itself, with TASK_ID, LONGHAUL_URL, CALLBACK_TOKEN and LONGHAUL_RUNNER.',
    );
  }
  const parsed = JSON.parse(settings) as RunnerSettings;
  const secretNames = [...(parsed.secret_names ?? []), ...(CLIS[parsed.type]?.keys ?? [])];
  const environment = {
    secrets: secretNames.map((name) => process.env[name]),
    gitToken: (take(GIT_TOKEN_VARIABLE) ?? agentEnv.GIT_TOKEN ?? agentEnv.GITHUB_TOKEN)?.trim(),
    worktreeFolder: take(WORKTREE_VARIABLE),
    taskId,
    apiUrl,
    token,
    signingKey: take('LONGHAUL_CALLBACK_KEY'),
    verdictFile: take(VERDICT_FILE_VARIABLE),
    ownsCgroup: take(OWN_CGROUP_VARIABLE) !== undefined,
    settings: parsed,
    agentEnv,
    mark: `${ATTEMPT_VARIABLE}=${agentEnv[ATTEMPT_VARIABLE]}`,
  };
  blankStartingEnvironment();
  return environment;
}

/** /proc/PID/environ shows the memory that a process started with, whatever it has unset since. */
function blankStartingEnvironment(): void {
  const fields = statFields('self');
  const start = Number(fields?.[47]);
  const end = Number(fields?.[48]);
  if (!(end > start && start > 0)) return;
  // Setting a variable moves it out of that memory.
  for (const [name, value] of Object.entries(process.env)) process.env[name] = value;
  try {
    const memory = openSync('/proc/self/mem', 'r+');
    writeSync(memory, Buffer.alloc(end - start), 0, end - start, start);
    closeSync(memory);
  } catch {
    // Refused where the runner is not dumpable, and then the agent cannot read its environment either.
  }
}
