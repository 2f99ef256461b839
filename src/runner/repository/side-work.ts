// Side work is work that is in neither HEAD's history nor the checked-out files, and so not in the patch or the push.
import { closeSync, openSync, writeSync } from 'node:fs';
import { commitOf, commitTree, treeOf } from './commits.js';
import { asLines, type Git } from './git.js';
import { mergeHeads, operationIn, readSetAside } from './operation.js';
import { commitsBeyond, DETACHED_REF_PREFIX } from './refs.js';
import type { Baseline, RepositoryPaths, Snapshot } from './snapshot.js';
import { commitStagedOnly } from './staged.js';

interface SideWork {
  /** The subject of a sentence about it, capitalised. */
  what: string;
  /** Its ref name and object id in the bundle. */
  ref: string;
  id: string;
}

function describeRef(ref: string): string {
  if (ref.startsWith(DETACHED_REF_PREFIX)) return `The work on a detached HEAD (${ref.slice('refs/heads/'.length)})`;
  if (ref.startsWith('refs/heads/')) return `The branch '${ref.slice('refs/heads/'.length)}'`;
  return ref.startsWith('refs/tags/') ? `The tag '${ref.slice('refs/tags/'.length)}'` : `The ref '${ref}'`;
}

export async function findSideWork(
  git: Git,
  { gitFolder }: RepositoryPaths,
  baseline: Baseline,
  snapshot: Snapshot,
): Promise<SideWork[]> {
  const { head, tree, refs, published, worktrees } = snapshot;
  const merging = operationIn(gitFolder)?.hasMoreSteps ? [] : mergeHeads(gitFolder);
  const tips = [...Object.values(refs), ...worktrees.flatMap((worktree) => worktree.head ?? [])];
  const unmerged = await commitsBeyond(git, tips, [head, ...merging, ...published]);
  const found: SideWork[] = [];

  for (const [ref, id] of Object.entries(refs)) {
    // A branch matters only if its commits are missing from the patch. Any other ref matters by its name alone.
    const isLeftOut = !ref.startsWith('refs/heads/') || (unmerged.has(id) && (await treeOf(git, id)) !== tree);
    if (isLeftOut && !/^refs\/(bisect|rewritten)\//.test(ref)) found.push({ what: describeRef(ref), ref, id });
  }
  const staged = await commitStagedOnly(git, baseline, snapshot);
  if (staged) found.push({ what: 'What is staged but not on disk', ...staged });
  const { autostash } = readSetAside(gitFolder);
  if (autostash)
    found.push({ what: 'What git stashed before it began', ref: 'refs/heads/longhaul/autostash', id: autostash });
  for (const [index, { sha, subject }] of snapshot.stashes.entries())
    found.push({ what: `The stash '${subject}'`, ref: `refs/heads/longhaul/stash-${index}`, id: sha });
  for (const worktree of worktrees) {
    const isDirty = worktree.tree !== (await treeOf(git, worktree.head));
    const isOnNoBranch = unmerged.has(worktree.head ?? '') && !Object.values(refs).includes(worktree.head ?? '');
    if (!isDirty && !isOnNoBranch) continue;
    const id = isDirty ? await commitTree(git, worktree.tree, [worktree.head], 'Uncommitted changes') : worktree.head;
    found.push({
      what: `The work in the worktree '${worktree.name}'`,
      ref: `refs/heads/longhaul/worktree-${worktree.name}`,
      id: id ?? '',
    });
  }
  return found;
}

/**
 * `git bundle` takes only existing refs, and creating them would change the agent's repository. So the header is
 * written by hand.
 */
export async function writeBundle(git: Git, file: string, base: string, work: SideWork[]): Promise<void> {
  const prerequisite = await commitOf(git, base);
  const format = await git(['rev-parse', '--show-object-format']);
  const header = [
    ...(format === 'sha1' ? ['# v2 git bundle'] : ['# v3 git bundle', `@object-format=${format}`]),
    prerequisite && `-${prerequisite}`,
    ...work.map(({ id, ref }) => `${id} ${ref}`),
  ];
  const output = openSync(file, 'w');
  try {
    writeSync(output, `${asLines(header)}\n`);
    const input = asLines([...work.map(({ id }) => id), prerequisite && `^${prerequisite}`]);
    await git(['pack-objects', '--quiet', '--revs', '--stdout'], { input, output });
  } finally {
    closeSync(output);
  }
}
