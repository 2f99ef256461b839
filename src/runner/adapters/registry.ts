import { CLIS } from '../../contract/runner/agent-clis.js';
import { isOnPath } from '../../lib/shell.js';
import type { RunnerEnvironment } from '../attempt/environment.js';
import { AttemptFailure } from '../attempt/failure.js';
import type { CliAdapter } from './adapter.js';
import { claude } from './claude/adapter.js';
import { codex } from './codex/adapter.js';
import { copilot } from './copilot/adapter.js';
import { gemini } from './gemini/adapter.js';

/** By agent type, which is also the name of the CLI's program and its key in `CLIS`. */
const ADAPTERS: Record<string, CliAdapter | undefined> = { claude, gemini, codex, copilot };

/** Returns the adapter for the task's CLI. Call it first, so that a missing CLI fails before anything is downloaded. */
export function requireCli(environment: RunnerEnvironment): CliAdapter {
  const { type } = environment.settings;
  const [adapter, cli] = [ADAPTERS[type], CLIS[type]];
  if (!adapter || !cli)
    throw new AttemptFailure('config_error', `This image's runner has no '${type}' agent; rebuild the image.`);
  if (isOnPath(type, environment.agentEnv.PATH)) return adapter;
  const where = environment.worktreeFolder ? 'on the machine that runs Longhaul' : 'in the agent image';
  throw new AttemptFailure(
    'config_error',
    `${cli.title} is not installed: run \`npm install -g ${cli.npmPackage}\` ${where}.`,
  );
}
