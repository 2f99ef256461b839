import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { describeError } from '../contract/errors.js';
import { endingForExitCode } from '../contract/exits.js';
import type { Ending } from '../contract/progress.js';
import { after } from '../system/timing.js';
import type { Adapter, AdapterFactory } from './adapters/adapter.js';
import { shell } from './adapters/shell.js';
import type { AgentLog } from './agent-log.js';
import { runAgentProcess, type AgentExit } from './agent-process.js';
import type { TaskApi } from './api.js';
import type { RunnerEnvironment } from './environment.js';
import { persist } from './http.js';
import { countOomKills } from './memory.js';

const ADAPTERS: Record<string, AdapterFactory> = { shell };
const KILLED = 137;

export interface Outcome {
  /** Absent when the runner was told to stop: only the workflow knows why. */
  ending?: Ending;
  resultText?: string;
}

interface Run {
  environment: RunnerEnvironment;
  api: TaskApi;
  log: AgentLog;
  terminated: AbortSignal;
}

async function prepare({ environment, api, log, terminated }: Run, folder: string): Promise<Adapter> {
  const { bytes, brief } = await persist(
    () => api.fetchBrief(terminated),
    terminated,
    (words) => log.note(`Cannot get the brief through ${environment.apiUrl} yet (${words}); trying again.`),
  );
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'brief.json'), bytes);
  const adapter = ADAPTERS[environment.settings.type];
  if (!adapter) throw new Error(`this image's runner has no '${environment.settings.type}' agent; rebuild the image`);
  return adapter(brief, folder);
}

function judge({ exitCode }: AgentExit, adapter: Adapter, ranOutOfMemory: boolean): Ending {
  if (ranOutOfMemory && exitCode === KILLED) return { reason: 'oom_killed', exitCode };
  const ending = endingForExitCode(exitCode);
  if (!ending.error) return ending;
  const complaint = adapter.complaint();
  const memory = ranOutOfMemory ? ' One of its processes had run out of memory.' : '';
  return { ...ending, error: `${ending.error}${memory}${complaint && ` Its last error output: ${complaint}`}` };
}

export async function runAgent(run: Run): Promise<Outcome> {
  const { environment, log, terminated } = run;
  const { settings } = environment;
  const folder = join(homedir(), '.longhaul');
  let adapter: Adapter;
  try {
    adapter = await prepare(run, folder);
  } catch (error) {
    if (terminated.aborted) return {};
    return { ending: { reason: 'config_error', error: `The brief cannot be used: ${describeError(error)}` } };
  }

  // The workflow has the same deadline; this one holds when Longhaul is gone.
  const deadline = new AbortController();
  after(settings.timeout_seconds * 1000, () => terminated.aborted || deadline.abort());
  const oomKillsBefore = countOomKills();
  const exit = await runAgentProcess({
    command: adapter.command,
    cwd: homedir(),
    env: { ...environment.agentEnv, LONGHAUL_BRIEF: join(folder, 'brief.json') },
    mark: environment.mark,
    graceMs: settings.stop_grace_seconds * 1000,
    stop: AbortSignal.any([terminated, deadline.signal]),
    onOutput(bytes, stream): void {
      log.write(bytes);
      adapter.onOutput(bytes, stream);
    },
  }).catch((error: unknown) => describeError(error));
  if (typeof exit === 'string')
    return { ending: { reason: 'launch_failed', error: `The agent cannot start: ${exit}` } };

  const resultText = adapter.resultText();
  if (exit.stopped) return { resultText, ending: deadline.signal.aborted ? { reason: 'timeout' } : undefined };
  const ending = judge(exit, adapter, environment.ownsCgroup && countOomKills() > oomKillsBefore);
  return { resultText, ending: { ...ending, finishedAt: exit.finishedAt } };
}
