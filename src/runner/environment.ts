import { closeSync, openSync, writeSync } from 'node:fs';
import { delimiter } from 'node:path';
import { CLIS } from '../contract/runner/agent-clis.js';
import { splitCarried, steersProcess } from '../contract/runner/agent-variables.js';
import {
  ATTEMPT_VARIABLE,
  OWN_CGROUP_VARIABLE,
  VERDICT_FILE_VARIABLE,
  type RunnerSettings,
} from '../contract/runner/brief.js';
import { REPORT_FILE_VARIABLE } from '../contract/runner/final-report.js';
import { GIT_TOKEN_VARIABLE, WORKTREE_VARIABLE } from '../contract/runner/run-plan.js';
import { statFields } from '../lib/processes.js';

export interface RunnerEnvironment {
  taskId: string;
  apiUrl: string;
  token: string;
  signingKey: string | undefined;
  verdictFile: string | undefined;
  reportFile: string | undefined;
  ownsCgroup: boolean;
  gitToken: string | undefined;
  /** Present on the local runtime. */
  worktreeFolder: string | undefined;
  /** The values to mask. */
  secrets: (string | undefined)[];
  settings: RunnerSettings;
  /** What the agent's process gets: everything but the runner's own variables. */
  agentEnv: NodeJS.ProcessEnv;
  /** What the runner's own programs get, such as git: the agent's variables, but the runner's loader, Node and PATH. */
  toolEnv: NodeJS.ProcessEnv;
  mark: string;
}

/** The variables that decide how the runner's own process runs. None of them is a task's. */
export function ownProcessVariables(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => steersProcess(name)));
}

function toolEnvFor(agentEnv: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const harmless = Object.entries(agentEnv).filter(([name]) => !steersProcess(name));
  // The task's folders come last, for a program that only they have.
  const folders = [process.env.PATH, agentEnv.PATH].flatMap((path) => (path ? path.split(delimiter) : []));
  const PATH = [...new Set(folders)].join(delimiter) || undefined;
  return { ...Object.fromEntries(harmless), ...ownProcessVariables(), PATH };
}

/**
 * Reads the runner's variables, and leaves no copy of them where the agent could look.
 * `assigned` are those that a warm pod was given with its task. They never enter the runner's own environment.
 */
export function takeEnvironment(assigned: Record<string, string> = {}): RunnerEnvironment {
  const { own, carried } = splitCarried(process.env);
  const agentEnv = { ...own, ...carried, ...assigned };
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
    secrets: secretNames.map((name) => agentEnv[name]),
    gitToken: (take(GIT_TOKEN_VARIABLE) ?? agentEnv.GIT_TOKEN ?? agentEnv.GITHUB_TOKEN)?.trim(),
    worktreeFolder: take(WORKTREE_VARIABLE),
    taskId,
    apiUrl,
    token,
    signingKey: take('LONGHAUL_CALLBACK_KEY'),
    verdictFile: take(VERDICT_FILE_VARIABLE),
    reportFile: take(REPORT_FILE_VARIABLE),
    ownsCgroup: take(OWN_CGROUP_VARIABLE) !== undefined,
    settings: parsed,
    agentEnv,
    mark: `${ATTEMPT_VARIABLE}=${agentEnv[ATTEMPT_VARIABLE]}`,
  };
  blankStartingEnvironment();
  return { ...environment, toolEnv: toolEnvFor(agentEnv) };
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
