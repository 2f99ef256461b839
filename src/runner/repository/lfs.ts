// Git LFS stores a file's content outside git, and commits a pointer. It relies on hooks, which the runner disables, so
// the runner transfers that content itself.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { BytePath } from '../../lib/archive/byte-paths.js';
import { asLines, ignoreGitFailure, splitItems, type Git } from './git.js';
import { amendTree } from './scratch-index.js';

export const LFS_FILTER =
  '[filter "lfs"]\n\tclean = git-lfs clean -- %f\n\tsmudge = git-lfs smudge -- %f\n\tprocess = git-lfs filter-process\n\trequired = true\n';
const MAX_POINTER_BYTES = 1024;
const OBJECTS_PER_PUSH = 500;

interface LfsObject {
  /** The id of the pointer's blob in git. */
  blob: string;
  oid: string;
  file: string;
}

export async function usesLfs(git: Git, tree: string): Promise<boolean> {
  const grep = ['grep', '--quiet', '-F', 'filter=lfs', tree, '--', ':(glob)**/.gitattributes'];
  return (await git(grep).catch(ignoreGitFailure)) !== undefined;
}

/** The files that are only pointers in the checkout. */
export async function missingLfsFiles(git: Git): Promise<BytePath[]> {
  const lines = (await git(['lfs', 'ls-files'], { bytes: true }).catch(ignoreGitFailure)) ?? '';
  return [...lines.matchAll(/^\w+ - (.*)$/gm)].map(([, path = '']) => path);
}

/** The locally stored LFS objects that the revisions point to. `revisions` are arguments for `rev-list`. */
export async function lfsObjectsIn(git: Git, gitFolder: string, revisions: string[]): Promise<LfsObject[]> {
  const storage = resolve(
    gitFolder,
    (await git(['config', 'lfs.storage']).catch(ignoreGitFailure)) ?? 'lfs',
    'objects',
  );
  if (!existsSync(storage)) return [];
  const filters = [
    '--filter=object:type=blob',
    `--filter=blob:limit=${MAX_POINTER_BYTES}`,
    '--filter-provided-objects',
  ];
  const small = await git(['rev-list', '--objects', '--no-object-names', ...filters, '--stdin'], {
    input: asLines(revisions),
  });
  const contents = await git(['cat-file', '--batch'], { input: `${small}\n`, bytes: true });
  const pointers = contents.matchAll(
    /^(\w{40,64}) blob \d+\nversion https:\/\/\S+\n(?:ext-.*\n)*oid sha256:([0-9a-f]{64})$/gm,
  );
  return [...pointers]
    .map(([, blob = '', oid = '']) => ({ blob, oid, file: join(storage, oid.slice(0, 2), oid.slice(2, 4), oid) }))
    .filter(({ file }) => existsSync(file));
}

/**
 * Returns the tree with each changed pointer replaced by its content. `git apply` then writes the content, and `git
 * add` turns it back into a pointer.
 */
export async function withLfsContent(
  git: Git,
  { gitFolder, scratch }: { gitFolder: string; scratch: string },
  { base, tree }: { base: string; tree: string },
): Promise<string> {
  const objects = await lfsObjectsIn(git, gitFolder, [tree, `^${base}^{tree}`]);
  if (objects.length === 0) return tree;
  const input = asLines(objects.map(({ file }) => file));
  const contents = splitItems(await git(['hash-object', '-w', '--no-filters', '--stdin-paths'], { input }), '\n');
  const contentFor = new Map(objects.map(({ blob }, index) => [blob, contents[index]]));
  const replaced = splitItems(await git(['ls-tree', '-r', '-z', tree], { bytes: true })).flatMap((line) => {
    const [, mode, blob = '', path] = /^(\d+) blob (\w+)\t(.*)$/s.exec(line) ?? [];
    return contentFor.has(blob) ? `${mode} ${contentFor.get(blob)}\t${path}` : [];
  });
  return amendTree(git, scratch, tree, replaced);
}

export async function pushLfsObjects(git: Git, url: string, objects: LfsObject[]): Promise<void> {
  for (let start = 0; start < objects.length; start += OBJECTS_PER_PUSH) {
    const oids = objects.slice(start, start + OBJECTS_PER_PUSH).map(({ oid }) => oid);
    await git(['lfs', 'push', '--object-id', url, ...oids]);
  }
}
