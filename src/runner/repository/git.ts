import { spawn } from 'node:child_process';
import { errorCode } from '../../lib/errors.js';
import { signalProcess } from '../../lib/processes.js';

const SETTINGS = [
  'core.hooksPath=/dev/null',
  'core.fsmonitor=false',
  'core.safecrlf=false',
  'commit.gpgSign=false',
  'gc.auto=0',
  'submodule.recurse=false',
  'maintenance.auto=false',
  // A checkpoint holds some of a repository's own files, so their format must not depend on git's version.
  'init.defaultRefFormat=files',
  // An LFS object that is missing on the server must not fail the whole checkout.
  'lfs.skipDownloadErrors=true',
];

/** Task variables that would point the runner's git at another repository, or change its output. */
const REDIRECTING_VARIABLES =
  /^GIT_(DIR|WORK_TREE|COMMON_DIR|INDEX_FILE|NAMESPACE|CONFIG|DIFF_OPTS|EXTERNAL_DIFF|TRACE\w*|\w*OBJECT_DIRECTOR\w+|\w+_PATHSPECS)$/;

export interface GitOptions {
  env?: NodeJS.ProcessEnv;
  settings?: string[];
  input?: string;
  /** Treats input and output as one character for each byte, for paths that are not UTF-8. */
  bytes?: boolean;
  /** A file descriptor that receives standard output. */
  output?: number;
  /** Gives up after this long without progress. git has no timeout of its own for a server that never answers. */
  idleTimeoutMs?: number;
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

function errorSummary(stderr: string): string {
  const lines = stderr.split(/[\r\n]+/).filter((line) => line.trim() && !/^hint:|\d%|^Cloning into/.test(line));
  return lines.slice(-4).join(' ');
}

/** The task's variables hold proxies, certificates and identities, which the runner's git needs too. */
function environmentFor(taskEnv: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(Object.entries(taskEnv).filter(([name]) => !REDIRECTING_VARIABLES.test(name))),
    GIT_TERMINAL_PROMPT: '0',
    GIT_NO_REPLACE_OBJECTS: '1',
    LC_ALL: 'C',
  };
}

/** Returns a function that runs git in a folder, without prompts or hooks, and resolves to its output. */
export function gitIn(cwd: string, taskEnv: NodeJS.ProcessEnv, signal: AbortSignal): Git {
  return (args, { env, settings = [], input, bytes, output, idleTimeoutMs } = {}) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const encoding = bytes ? 'latin1' : 'utf8';
      const child = spawn('git', [...[...SETTINGS, ...settings].flatMap((setting) => ['-c', setting]), ...args], {
        cwd,
        detached: true,
        stdio: [input === undefined ? 'ignore' : 'pipe', output ?? 'pipe', 'pipe'],
        env: { ...environmentFor(taskEnv), ...env },
      });
      let [stdout, stderr] = ['', ''];
      const kill = (why: string): void => {
        if (child.pid) signalProcess(-child.pid, 'SIGTERM');
        reject(new Error(why));
      };
      const onAbort = (): void => kill('the time for it ran out');
      const idleTimer = idleTimeoutMs
        ? setTimeout(() => kill(`no answer for ${idleTimeoutMs / 1000} s`), idleTimeoutMs)
        : undefined;
      signal.addEventListener('abort', onAbort);
      child.stdin?.on('error', () => undefined).end(input ?? '', encoding);
      child.stdout?.setEncoding(encoding).on('data', (text: string) => (stdout += text));
      child.stderr?.setEncoding('utf8').on('data', (text: string) => {
        stderr = (stderr + text).slice(-4000);
        idleTimer?.refresh();
      });
      child.on('error', (error) =>
        reject(
          errorCode(error) === 'ENOENT'
            ? new Error('git is not installed where the agent runs, or its folder is gone')
            : error,
        ),
      );
      child.on('close', (code) => {
        clearTimeout(idleTimer);
        signal.removeEventListener('abort', onAbort);
        if (code === 0) resolve(stdout.replace(/\n$/, ''));
        else reject(new GitFailure(errorSummary(stderr) || `git ${args[0]} exited with code ${code}`, code));
      });
    });
}

/** The same git, in another folder. */
export function gitAt(git: Git, folder: string): Git {
  return (args, options) => git(['-C', folder, ...args], options);
}

/** A `catch` handler for commands that answer "no" by failing. Other errors, such as an abort, are rethrown. */
export function ignoreGitFailure(error: unknown): undefined {
  if (error instanceof GitFailure) return undefined;
  throw error;
}

/** Splits a list that git printed with `-z`, or with another separator. */
export function splitItems(list: string | undefined, separator = '\0'): string[] {
  return (list ?? '').split(separator).filter(Boolean);
}

/** Formats input for a command that reads one item a line. */
export function asLines(items: (string | undefined)[]): string {
  return items.map((item) => (item ? `${item}\n` : '')).join('');
}
