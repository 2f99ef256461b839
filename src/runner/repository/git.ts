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
  // One LFS object that the server has lost must not cost the whole checkout.
  'lfs.skipDownloadErrors=true',
];

/** Variables of the task that would point the runner's git elsewhere, or change what it prints. */
const AGENTS_OWN =
  /^GIT_(DIR|WORK_TREE|COMMON_DIR|INDEX_FILE|NAMESPACE|CONFIG|DIFF_OPTS|EXTERNAL_DIFF|TRACE\w*|\w*OBJECT_DIRECTOR\w+|\w+_PATHSPECS)$/;

export interface GitOptions {
  env?: NodeJS.ProcessEnv;
  settings?: string[];
  input?: string;
  /** Input and output have one character for each byte, as paths need. */
  bytes?: boolean;
  /** An open file that gets the output. */
  output?: number;
  /** Gives up after this long without progress. git has no time-out of its own for a server that never answers. */
  silenceMs?: number;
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

function lastWords(stderr: string): string {
  const lines = stderr.split(/[\r\n]+/).filter((line) => line.trim() && !/^hint:|\d+%|^Cloning into/.test(line));
  return lines.slice(-4).join(' ');
}

/** The task's variables hold proxies, certificates and identities, which the runner's git needs too. */
function environmentFor(taskEnv: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(Object.entries(taskEnv).filter(([name]) => !AGENTS_OWN.test(name))),
    GIT_TERMINAL_PROMPT: '0',
    GIT_NO_REPLACE_OBJECTS: '1',
    LC_ALL: 'C',
  };
}

/** Runs git in a folder with no prompt and no hook, and returns what it printed. */
export function gitIn(cwd: string, taskEnv: NodeJS.ProcessEnv, signal: AbortSignal): Git {
  return (args, { env, settings = [], input, bytes, output, silenceMs } = {}) =>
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
      const giveUp = (why: string): void => {
        if (child.pid) signalProcess(-child.pid, 'SIGTERM');
        reject(new Error(why));
      };
      const onAbort = (): void => giveUp('the time for it ran out');
      const silence = silenceMs
        ? setTimeout(() => giveUp(`no answer for ${silenceMs / 1000} s`), silenceMs)
        : undefined;
      signal.addEventListener('abort', onAbort);
      child.stdin?.on('error', () => undefined).end(input ?? '', encoding);
      child.stdout?.setEncoding(encoding).on('data', (text: string) => (stdout += text));
      child.stderr?.setEncoding('utf8').on('data', (text: string) => {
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
        if (code === 0) resolve(stdout.replace(/\n$/, ''));
        else reject(new GitFailure(lastWords(stderr) || `git ${args[0]} exited with code ${code}`, code));
      });
    });
}

/** The same git, in another folder. */
export function gitAt(git: Git, folder: string): Git {
  return (args, options) => git(['-C', folder, ...args], options);
}

/** For a question that git answers with "no" by failing. A git that was stopped has not answered. */
export function orNothing(error: unknown): undefined {
  if (error instanceof GitFailure) return undefined;
  throw error;
}

/** The items of a list that git printed with `-z`, or line by line. */
export function itemsOf(list: string | undefined, separator = '\0'): string[] {
  return (list ?? '').split(separator).filter(Boolean);
}

/** For a command that reads one item from each line. */
export function asLines(items: (string | undefined)[]): string {
  return items.map((item) => (item ? `${item}\n` : '')).join('');
}
