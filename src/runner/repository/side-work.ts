// Work in the repository that is neither in HEAD's history nor in its files, and so not in the patch or the push.
import { closeSync, openSync, writeSync } from 'node:fs';
import { commitOf, commitTree, treeOf } from './commits.js';
import { asLines, type Git } from './git.js';
import { mergeHeads, operationIn, setAside } from './operation.js';
import { commitsBeyond } from './refs.js';
import type { Place, Snapshot } from './snapshot.js';
import { commitStagedOnly, STAGED_REF } from './staged.js';

export interface SideWork {
  /** Begins a sentence. */
  what: string;
  /** Its name and object in a bundle. */
  ref: string;
  id: string;
}

function describeRef(ref: string): string {
  if (ref.startsWith('refs/heads/longhaul/detached-'))
    return `The work on a detached HEAD (${ref.slice('refs/heads/'.length)})`;
  if (ref.startsWith('refs/heads/')) return `The branch '${ref.slice('refs/heads/'.length)}'`;
  return ref.startsWith('refs/tags/') ? `The tag '${ref.slice('refs/tags/'.length)}'` : `The ref '${ref}'`;
}

export async function findSideWork(git: Git, { gitFolder }: Place, snapshot: Snapshot): Promise<SideWork[]> {
  const { head, tree, refs, published, worktrees } = snapshot;
  const merging = operationIn(gitFolder)?.hasMoreSteps ? [] : mergeHeads(gitFolder);
  const tips = [...Object.values(refs), ...worktrees.flatMap((worktree) => worktree.head ?? [])];
  const unmerged = await commitsBeyond(git, tips, [head, ...merging, ...published]);
  const found: SideWork[] = [];

  for (const [ref, id] of Object.entries(refs)) {
    // A branch is only its commits, while a tag or any other ref says something by its name.
    const isLeftOut = !ref.startsWith('refs/heads/') || (unmerged.has(id) && (await treeOf(git, id)) !== tree);
    if (isLeftOut && !/^refs\/(bisect|rewritten)\//.test(ref)) found.push({ what: describeRef(ref), ref, id });
  }
  const staged = STAGED_REF in refs ? undefined : await commitStagedOnly(git, snapshot);
  if (staged) found.push({ what: 'What is staged but not on disk', ref: STAGED_REF, id: staged });
  const { autostash } = setAside(gitFolder);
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

/** `git bundle` takes only refs that exist, and making them would change the agent's repository, so the header is written here. */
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
