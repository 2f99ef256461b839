// The repository that a task names, and how the agent's own copy is made from it.
import { appendFileSync, cpSync, existsSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isCommitId, shortBranchName } from '../../contract/api/git-refs.js';
import { commitOf } from './commits.js';
import { settingsOf } from './copy-config.js';
import { REMOTE_IDLE_TIMEOUT_MS } from './credentials.js';
import { asLines, gitAt, ignoreGitFailure, splitItems, type Git } from './git.js';

interface StartPoint {
  commit: string;
  /** Set if the start point is a branch of a cloned repository. */
  branch?: string;
}

export interface Origin {
  /** Where a push goes. */
  url: string;
  /** Where the agent starts, relative to the top of the repository: empty, or ending in '/'. */
  prefix: string;
  /** Creates a copy with nothing checked out. */
  copyTo(path: string): Promise<void>;
  /** Resolves a branch, tag, ref or commit in the origin, and ensures that the copy at `path` has that commit. */
  resolve(path: string, name: string): Promise<StartPoint | undefined>;
}

async function firstCommit(git: Git, names: string[]): Promise<{ name: string; commit: string } | undefined> {
  for (const name of new Set(names)) {
    const commit = await commitOf(git, name);
    if (commit) return { name, commit };
  }
  return undefined;
}

const TRACKING = 'refs/remotes/origin/';

/** `git` must have the credentials for the URL. */
export function remoteOrigin(git: Git, url: string): Origin {
  const options = { idleTimeoutMs: REMOTE_IDLE_TIMEOUT_MS };
  return {
    url,
    prefix: '',
    async copyTo(path): Promise<void> {
      await git(['clone', '--progress', '--no-checkout', '--origin', 'origin', '--', url, path], options);
      // Delete the default branch, so that every local branch is the session's own and checkpoints carry no others.
      const clone = gitAt(git, path);
      const input = await clone(['for-each-ref', '--format=delete %(refname)', 'refs/heads']);
      if (input) await clone(['update-ref', '--no-deref', '--stdin'], { input: `${input}\n` });
    },
    async resolve(path, name): Promise<StartPoint | undefined> {
      const clone = gitAt(git, path);
      // A branch takes precedence over a tag, and the literal name over one with `refs/heads/` or `origin/` removed.
      const spellings = [name, shortBranchName(name), name.replace(/^((refs\/)?remotes\/)?origin\//, '')];
      const branches = isCommitId(name) ? [] : spellings.map((spelling) => TRACKING + spelling);
      const found = await firstCommit(clone, branches);
      if (found) {
        const ref = await clone(['rev-parse', '--symbolic-full-name', found.name]);
        return { commit: found.commit, branch: ref.slice(TRACKING.length) };
      }
      if (name.startsWith('refs/heads/')) return undefined;
      // A clone has no other refs, such as those of pull requests, so these and their commits must be fetched.
      const fetch = ['fetch', '--progress', '--no-tags', '--no-recurse-submodules', '--', url, name];
      // Look only for a tag or a commit id, since a bare name could match a branch that the session made in the clone.
      const tag = `refs/tags/${name.replace(/^(refs\/)?tags\//, '')}`;
      const commit =
        (await firstCommit(clone, /^[0-9a-f]{4,64}$/i.test(name) ? [tag, name] : [tag]))?.commit ??
        (await clone(fetch, options).then(() => commitOf(clone, 'FETCH_HEAD'), ignoreGitFailure));
      return commit === undefined ? undefined : { commit };
    },
  };
}

/** The files that a git worktree would share with the user's checkout, and that a task therefore expects. */
const COPIED = ['hooks', 'info/exclude', 'info/attributes', 'shallow'];

/**
 * A git worktree would share settings, hooks, refs and the stash with the user's checkout, so the agent could change
 * them. The copy is a separate repository instead, which only reads the user's objects.
 */
export async function localOrigin(git: Git, folder: string): Promise<Origin> {
  if (!existsSync(folder)) throw new Error('there is no such folder');
  const source = gitAt(git, folder);
  const gitFolder = resolve(folder, await source(['rev-parse', '--path-format=absolute', '--git-common-dir']));
  return {
    url: pathToFileURL(gitFolder).href,
    prefix: await source(['rev-parse', '--show-prefix']),
    async copyTo(path): Promise<void> {
      const format = await source(['rev-parse', '--show-object-format']);
      await git(['init', '--quiet', '--template=', `--object-format=${format}`, path]);
      const own = (name: string): string => join(path, '.git', name);
      for (const name of COPIED.filter((copied) => existsSync(join(gitFolder, copied)))) {
        mkdirSync(dirname(own(name)), { recursive: true });
        cpSync(realpathSync(join(gitFolder, name)), own(name), { recursive: true, verbatimSymlinks: true });
      }
      writeFileSync(own('objects/info/alternates'), `${join(gitFolder, 'objects')}\n`);
      appendFileSync(own('config'), await settingsOf(source), 'latin1');
      const refs = await source(['for-each-ref', '--format=%(objectname) %(refname)'], { bytes: true });
      const shared = splitItems(refs, '\n').filter(
        (line) => !/ refs\/(stash$|bisect\/|worktree\/|rewritten\/)/.test(line),
      );
      writeFileSync(own('packed-refs'), asLines(shared), 'latin1');
    },
    async resolve(_path, name): Promise<StartPoint | undefined> {
      const names = isCommitId(name) ? [name] : [`refs/heads/${name}`, name, TRACKING + shortBranchName(name)];
      const found = await firstCommit(source, names);
      return found && { commit: found.commit };
    },
  };
}
