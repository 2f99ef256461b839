import { spawn } from 'node:child_process';
import { errorCode } from '../../contract/errors.js';
import { GIT_TOKEN_VARIABLE } from '../../contract/run-plan.js';
import { signalProcess } from '../../system/processes.js';

/** git has no time-out of its own for a server that never answers. */
const REMOTE_SILENCE_MS = 20_000;
const SETTINGS = [
  'core.hooksPath=/dev/null',
  'core.fsmonitor=false',
  'commit.gpgSign=false',
  'gc.auto=0',
  'maintenance.auto=false',
];
const HELPER = `!f() { test "$1" = get && printf 'username=x-access-token\\npassword=%s\\n' "$${GIT_TOKEN_VARIABLE}"; }; f`;

export interface GitOptions {
  env?: NodeJS.ProcessEnv;
  /** The command talks to this repository, and prints progress. */
  remote?: { url: string; token: string | undefined; mayBeSilent?: boolean };
}

export class GitFailure extends Error {
  constructor(
    message: string,
    readonly exitCode: number | null,
  ) {
    super(message);
  }
}

export type Git = (args: string[], options?: GitOptions) => Promise<string>;

/** The token goes through a credential helper, for the repository's own server only. */
function credentialSettings({ url, token }: NonNullable<GitOptions['remote']>): string[] {
  const origin = /^https?:\/\/[^/]+/.exec(url)?.[0];
  return ['credential.helper=', ...(origin && token ? [`credential.${origin}.helper=${HELPER}`] : [])];
}

function lastWords(stderr: string): string {
  const lines = stderr.split(/[\r\n]+/).filter((line) => line.trim() && !/^hint:|\d+%|^Cloning into/.test(line));
  return lines.slice(-4).join(' ');
}

/** Runs git in a folder with no prompt and no hook, and returns what it printed. */
export function gitIn(cwd: string, baseEnv: NodeJS.ProcessEnv, signal: AbortSignal): Git {
  return (args, { env, remote } = {}) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const settings = [...SETTINGS, ...(remote ? credentialSettings(remote) : [])].flatMap((setting) => [
        '-c',
        setting,
      ]);
      const child = spawn('git', [...settings, ...args], {
        cwd,
        detached: true,
        stdio: ['ignore', 'pipe', 'pipe'],
        env: {
          GIT_SSH_COMMAND: 'ssh -o BatchMode=yes -o ConnectTimeout=10 -o StrictHostKeyChecking=accept-new',
          ...baseEnv,
          ...env,
          GIT_TERMINAL_PROMPT: '0',
          LC_ALL: 'C',
          [GIT_TOKEN_VARIABLE]: remote?.token,
        },
      });
      let [stdout, stderr] = ['', ''];
      const giveUp = (why: string): void => {
        if (child.pid) signalProcess(-child.pid, 'SIGTERM');
        reject(new Error(why));
      };
      const onAbort = (): void => giveUp('the time for it ran out');
      const silence =
        remote && !remote.mayBeSilent
          ? setTimeout(() => giveUp(`no answer for ${REMOTE_SILENCE_MS / 1000} s`), REMOTE_SILENCE_MS)
          : undefined;
      signal.addEventListener('abort', onAbort);
      child.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
      child.stderr.setEncoding('utf8').on('data', (text: string) => {
        stderr = (stderr + text).slice(-4000);
        silence?.refresh();
      });
      child.on('error', (error) =>
        reject(
          errorCode(error) === 'ENOENT'
            ? new Error('git is not installed where the agent runs, or its folder is gone')
            : error,
        ),
      );
      child.on('close', (code) => {
        clearTimeout(silence);
        signal.removeEventListener('abort', onAbort);
        if (code === 0) resolve(stdout.trimEnd());
        else reject(new GitFailure(lastWords(stderr) || `git ${args[0]} exited with code ${code}`, code));
      });
    });
}

/** The commit that a name stands for, if any: a new repository has none. */
export function commitOf(git: Git, name: string): Promise<string | undefined> {
  return git(['rev-parse', '--verify', '--quiet', `${name}^{commit}`]).catch(() => undefined);
}
