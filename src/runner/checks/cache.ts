// What `setup` downloads, kept in the object store for later tasks. No fault of the cache fails a task.
import { createHash } from 'node:crypto';
import { createReadStream, existsSync, realpathSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describeSize } from '../../contract/api/limits.js';
import { describeError } from '../../lib/errors.js';
import { describePaths, toBytePath, type BytePath } from '../archive/byte-paths.js';
import { extractArchive } from '../archive/extract-archive.js';
import { joinListings, listTree } from '../archive/list-tree.js';
import { writeArchive } from '../archive/write-archive.js';
import { Refused } from '../http.js';
import { gitAt, itemsOf } from '../repository/git.js';
import type { Run } from '../run.js';
import type { Workspace } from '../workspace/workspace.js';

export interface Cache {
  /** Says whether there was one. */
  restore(): Promise<boolean>;
  /** Removes what was restored. */
  clear(): void;
  save(): Promise<void>;
}

function absolute({ home }: Run, workspace: Workspace, path: string): string {
  return path.startsWith('~/')
    ? join(realpathSync(home), path.slice(2), '.')
    : join(workspace.workingFolder, path, '.');
}

/** A pattern is matched against the files that git tracks, so that it never finds those of installed packages. */
async function findKeyFiles(run: Run, workspace: Workspace, pattern: string, signal: AbortSignal): Promise<string[]> {
  if (statSync(absolute(run, workspace, pattern), { throwIfNoEntry: false })?.isFile()) return [pattern];
  if (!workspace.repository || pattern.startsWith('~/')) return [];
  const git = gitAt(workspace.repository.git(signal), workspace.workingFolder);
  const tracked = itemsOf(await git(['ls-files', '-z', '--', `:(glob)${pattern}`]));
  return tracked.filter((path) => statSync(absolute(run, workspace, path), { throwIfNoEntry: false })?.isFile());
}

/** The server adds the task's repository, image, set-up command and paths to this. */
async function digestOf(run: Run, workspace: Workspace, patterns: string[], signal: AbortSignal): Promise<string> {
  const hash = createHash('sha256').update(`${process.platform} ${process.arch}`);
  for (const pattern of patterns) {
    const files = await findKeyFiles(run, workspace, pattern, signal);
    if (files.length === 0) throw new Error(`no file matches '${pattern}' in cache.key_files`);
    for (const file of files) {
      const path = absolute(run, workspace, file);
      hash.update(`\0${file}\0${statSync(path).size}\0`);
      for await (const bytes of createReadStream(path)) hash.update(bytes as Buffer);
    }
  }
  return hash.digest('hex');
}

export async function openCache(run: Run, workspace: Workspace, signal: AbortSignal): Promise<Cache | undefined> {
  const { api, events, home, folder, plan } = run;
  const { cache } = plan.options;
  if (!cache) return undefined;
  const warn = (words: string, error: unknown): undefined => {
    signal.throwIfAborted();
    events.warn(`${words}: ${describeError(error)}`);
  };
  // In the archive, each path goes by its place in the list.
  const paths = new Map(cache.paths.map((path, index) => [String(index), absolute(run, workspace, path)]));
  for (const [index, path] of paths) {
    // A cache must never replace files that the repository or the user has.
    if (!existsSync(path)) continue;
    events.notice(`${cache.paths[Number(index)]} exists already, so the cache leaves it alone.`);
    paths.delete(index);
  }
  for (const path of paths.values()) workspace.exclude(path);
  if (paths.size === 0) return undefined;
  const digest = await digestOf(run, workspace, cache.key_files ?? [], signal).catch((error: unknown) =>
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
  return {
    clear,
    async restore(): Promise<boolean> {
      try {
        await api.downloadOnce(route, file, signal);
        await extractArchive(file, { locate, home, signal });
        events.notice(`Restored the cache (${describeSize(statSync(file).size)}).`);
        return true;
      } catch (error) {
        clear();
        if (error instanceof Refused && error.status === 404)
          events.notice('There is no cache for these key files yet.');
        else warn('The cache cannot be restored', error);
        return false;
      } finally {
        rmSync(file, { force: true });
      }
    },
    async save(): Promise<void> {
      try {
        const made = [...paths].filter(([, path]) => existsSync(path));
        if (made.length === 0) throw new Error(`the set-up made none of ${cache.paths.join(', ')}`);
        const listings = made.map(([index, path]) =>
          listTree(dirname(path), { prefix: `${index}/`, paths: [toBytePath(basename(path))] }),
        );
        const { entries, omitted } = joinListings(await Promise.all(listings));
        const missing = [...omitted, ...(await writeArchive(file, entries, { home, signal }))];
        // A package manager trusts a folder that exists to be whole.
        if (missing.length > 0)
          throw new Error(`it would lack ${describePaths(missing.map((name) => name.replace(/^\d+\//, '')))}`);
        await api.uploadOnce(route, file, signal);
        events.notice(`Saved the cache (${describeSize(statSync(file).size)}).`);
      } catch (error) {
        warn('The cache is not saved', error);
      } finally {
        rmSync(file, { force: true });
      }
    },
  };
}
