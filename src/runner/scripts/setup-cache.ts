// Caches what `setup` downloads in the object store, for later tasks. A cache error never fails a task.
import { createHash } from 'node:crypto';
import { createReadStream, existsSync, realpathSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describeSize } from '../../contract/api/limits.js';
import { describePaths, toBytePath, type BytePath } from '../../lib/archive/byte-paths.js';
import { extractArchive } from '../../lib/archive/extract-archive.js';
import { joinListings, listTree } from '../../lib/archive/list-tree.js';
import { writeArchive } from '../../lib/archive/write-archive.js';
import { describeError } from '../../lib/errors.js';
import { withTemporaryFile } from '../../lib/files.js';
import { PermanentError } from '../api/http.js';
import type { Attempt } from '../attempt/attempt.js';
import { gitAt, splitItems } from '../repository/git.js';
import type { Workspace } from '../workspace/workspace.js';

export interface Cache {
  /** Returns whether a cache was restored. */
  restore(): Promise<boolean>;
  /** Removes what was restored. */
  clear(): void;
  save(): Promise<void>;
}

function absolute({ home }: Attempt, workspace: Workspace, path: string): string {
  return path.startsWith('~/')
    ? join(realpathSync(home), path.slice(2), '.')
    : join(workspace.workingFolder, path, '.');
}

/** A glob is matched only against files that git tracks, so that it never finds those of installed packages. */
async function findKeyFiles(
  attempt: Attempt,
  workspace: Workspace,
  pattern: string,
  signal: AbortSignal,
): Promise<string[]> {
  if (statSync(absolute(attempt, workspace, pattern), { throwIfNoEntry: false })?.isFile()) return [pattern];
  if (!workspace.repository || pattern.startsWith('~/')) return [];
  const git = gitAt(workspace.repository.git(signal), workspace.workingFolder);
  const tracked = splitItems(await git(['ls-files', '-z', '--', `:(glob)${pattern}`]));
  return tracked.filter((path) => statSync(absolute(attempt, workspace, path), { throwIfNoEntry: false })?.isFile());
}

/** The runner's part of the cache key. The server adds the task's repository, image, set-up command and paths. */
async function digestOf(
  attempt: Attempt,
  workspace: Workspace,
  patterns: string[],
  signal: AbortSignal,
): Promise<string> {
  const hash = createHash('sha256').update(`${process.platform} ${process.arch}`);
  for (const pattern of patterns) {
    const files = await findKeyFiles(attempt, workspace, pattern, signal);
    if (files.length === 0) throw new Error(`no file matches '${pattern}' in cache.key_files`);
    for (const file of files) {
      const path = absolute(attempt, workspace, file);
      hash.update(`\0${file}\0${statSync(path).size}\0`);
      for await (const bytes of createReadStream(path)) hash.update(bytes as Buffer);
    }
  }
  return hash.digest('hex');
}

export async function openCache(
  attempt: Attempt,
  workspace: Workspace,
  signal: AbortSignal,
): Promise<Cache | undefined> {
  const { api, events, home, folder, plan } = attempt;
  const { cache } = plan.options;
  if (!cache) return undefined;
  const warn = (message: string, error: unknown): undefined => {
    signal.throwIfAborted();
    events.warn(`${message}: ${describeError(error)}`);
  };
  // In the archive, each path is named by its index in `cache.paths`.
  const paths = new Map(cache.paths.map((path, index) => [String(index), absolute(attempt, workspace, path)]));
  for (const [index, path] of paths) {
    // A cache must never replace files that the repository or the user has.
    if (!existsSync(path)) continue;
    events.notice(`${cache.paths[Number(index)]} exists already, so the cache leaves it alone.`);
    paths.delete(index);
  }
  for (const path of paths.values()) workspace.exclude(path);
  if (paths.size === 0) return undefined;
  const digest = await digestOf(attempt, workspace, cache.key_files ?? [], signal).catch((error: unknown) =>
    warn('The cache is not used', error),
  );
  if (!digest) return undefined;
  const [route, file] = [`agent/cache/${digest}`, join(folder, 'cache.tgz')];

  const locate = (name: BytePath): BytePath | undefined => {
    const [index = '', ...rest] = name.split('/');
    const path = paths.get(index);
    return path && [toBytePath(dirname(path)), ...rest].join('/');
  };
  const clear = (): void => {
    for (const path of paths.values()) rmSync(path, { recursive: true, force: true });
  };
  const download = async (): Promise<void> => {
    await api.downloadOnce(route, file, signal);
    await extractArchive(file, { locate, home, signal });
    events.notice(`Restored the cache (${describeSize(statSync(file).size)}).`);
  };
  const upload = async (): Promise<void> => {
    const made = [...paths].filter(([, path]) => existsSync(path));
    if (made.length === 0) throw new Error(`the set-up made none of ${cache.paths.join(', ')}`);
    const listings = made.map(([index, path]) =>
      listTree(dirname(path), { prefix: `${index}/`, paths: [toBytePath(basename(path))] }),
    );
    const { entries, omitted } = joinListings(await Promise.all(listings));
    const missing = [...omitted, ...(await writeArchive(file, entries, { home, signal }))];
    // A partial cache is worse than none, because a package manager assumes that an existing folder is complete.
    if (missing.length > 0)
      throw new Error(`it would lack ${describePaths(missing.map((name) => name.replace(/^\d+\//, '')))}`);
    await api.uploadOnce(route, file, signal);
    events.notice(`Saved the cache (${describeSize(statSync(file).size)}).`);
  };
  return {
    clear,
    async restore(): Promise<boolean> {
      try {
        await withTemporaryFile(file, download);
        return true;
      } catch (error) {
        clear();
        if (error instanceof PermanentError && error.status === 404)
          events.notice('There is no cache for these key files yet.');
        else warn('The cache cannot be restored', error);
        return false;
      }
    },
    save: () => withTemporaryFile(file, upload).catch((error: unknown) => warn('The cache is not saved', error)),
  };
}
