// Names what the agent left that the patch and the push do not have, and stores it beside them.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describePaths, toText } from '../archive/byte-paths.js';
import type { Entry } from '../archive/list-tree.js';
import { findConflicts } from '../repository/conflicts.js';
import { gitAt } from '../repository/git.js';
import { operationIn } from '../repository/operation.js';
import { changesOutside, writePatch } from '../repository/patch.js';
import type { Repository } from '../repository/repository.js';
import { findSideWork, writeBundle } from '../repository/side-work.js';
import type { Snapshot } from '../repository/snapshot.js';
import type { Run } from '../run.js';
import { ignoredPaths } from './ignored-files.js';

const BUNDLE = 'side-work.bundle';

async function storeAsOutput(
  { api, folder }: Run,
  name: string,
  write: (file: string) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const file = join(folder, 'side-work');
  try {
    await write(file);
    await api.upload(`agent/outputs?${new URLSearchParams({ name }).toString()}`, file, signal);
  } finally {
    rmSync(file, { force: true });
  }
}

/** Says why the files must not be pushed as they are, if they must not. */
export async function checkUnfinished(
  repository: Repository,
  snapshot: Snapshot,
  signal: AbortSignal,
): Promise<string | undefined> {
  const { gitFolder } = repository.place;
  const { events } = repository.run;
  const operation = operationIn(gitFolder);
  const { unresolved, lookalikes } = await findConflicts(repository.git(signal), gitFolder, snapshot);
  if (lookalikes.length > 0)
    events.warn(`The work adds what looks like conflict markers to ${describePaths(lookalikes)}.`);
  if (unresolved.length === 0 && !operation?.hasMoreSteps) return undefined;
  const conflicts = unresolved.length > 0 && `unresolved conflicts in ${describePaths(unresolved)}`;
  const state = [operation && `${operation.name} in progress`, conflicts].filter(Boolean).join(', with ');
  events.warn(`The agent left ${state}. The patch has the files as they are; resume the session to finish the work.`);
  return `the agent left ${state}`;
}

/** Warns of other refs, stashes, worktrees and submodules with work in them. Rejects if that work cannot be stored. */
export async function keepSideWork(repository: Repository, snapshot: Snapshot, signal: AbortSignal): Promise<void> {
  const { run, place, kind } = repository;
  const git = repository.git(signal);
  const isInPlace = kind === 'in place';
  const work = await findSideWork(git, place, snapshot);
  const warn = (what: string, file: string | undefined): void => {
    const where = isInPlace
      ? 'It is in your checkout'
      : `The session keeps it${file ? `, and the task's file ${file}` : ''}`;
    run.events.warn(`${what} is not in the patch or the push. ${where}.`);
  };
  const submodules = snapshot.submodules
    .filter(({ hasWork }) => hasWork)
    .map((submodule, index) => ({
      ...submodule,
      file: `submodule-${index + 1}-${submodule.path.replace(/[^\w.-]+/g, '-').slice(-100)}.patch`,
    }));
  for (const { what, ref } of work) warn(what, `${BUNDLE} has it as ${ref}`);
  for (const { path, change, file } of submodules)
    warn(`The work in the submodule '${path}'`, change && `${file} has its changes`);
  if (isInPlace) return;

  if (work.length > 0) await storeAsOutput(run, BUNDLE, (file) => writeBundle(git, file, snapshot.base, work), signal);
  for (const { path, change, file: name } of submodules)
    if (change) await storeAsOutput(run, name, (file) => writePatch(gitAt(git, path), change, file), signal);
}

/** Warns of files that the patch lacks, or that `git apply` would pass over. `own` are the files that the session made. */
export async function warnOfFiles(
  repository: Repository,
  snapshot: Snapshot,
  own: Entry[],
  signal: AbortSignal,
): Promise<void> {
  const { run, prefix, kind } = repository;
  const { events } = run;
  for (const words of snapshot.readErrors) events.warn(`Some files are left out of the patch: ${words}`);
  for (const path of kind === 'in place' ? [] : snapshot.nested)
    events.warn(
      `'${toText(path)}' is a repository of its own. The patch has its files, and only the session keeps its history.`,
    );
  const ignored = ignoredPaths(snapshot, own);
  const usual = ignored.flatMap(({ path, looksBuilt }) => (looksBuilt ? path : []));
  const unusual = ignored.flatMap(({ path, looksBuilt }) => (looksBuilt ? [] : path));
  if (unusual.length > 0)
    events.warn(
      `git ignores ${describePaths(unusual)}, so that is not in the patch or the push. The session keeps it.`,
    );
  if (usual.length > 0) events.notice(`Ignored by git, and not in the patch: ${describePaths(usual)}.`);
  const outside = await changesOutside(repository.git(signal), { from: snapshot.base, to: snapshot.tree }, prefix);
  if (outside.length > 0)
    events.warn(
      `The patch changes ${describePaths(outside)}, outside ${prefix}. Apply it at the top of the repository: in a sub-folder, git skips the rest without a word.`,
    );
}
