// Warns of work that is in neither the patch nor the push, and stores that work as output files.
import { join } from 'node:path';
import { describePaths, toText } from '../../lib/archive/byte-paths.js';
import type { Entry } from '../../lib/archive/list-tree.js';
import { withTemporaryFile } from '../../lib/files.js';
import type { Attempt } from '../attempt/attempt.js';
import { ignoredPaths } from '../checkpoint/ignored-files.js';
import { findConflicts } from '../repository/conflicts.js';
import { gitAt } from '../repository/git.js';
import { operationIn } from '../repository/operation.js';
import { changesOutside, writePatch } from '../repository/patch.js';
import type { Repository } from '../repository/repository.js';
import { findSideWork, writeBundle } from '../repository/side-work.js';
import type { Snapshot } from '../repository/snapshot.js';

const BUNDLE = 'side-work.bundle';

function storeAsOutput(
  { api, folder }: Attempt,
  name: string,
  write: (file: string) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  return withTemporaryFile(join(folder, 'side-work'), async (file) => {
    await write(file);
    await api.upload(`agent/outputs?${new URLSearchParams({ name }).toString()}`, file, signal);
  });
}

/**
 * Warns of conflicts and of git operations in progress. Returns the reason, if any, why the files must not be pushed.
 */
export async function checkUnfinished(
  repository: Repository,
  snapshot: Snapshot,
  signal: AbortSignal,
): Promise<string | undefined> {
  const { gitFolder } = repository.place;
  const { events } = repository.attempt;
  const operation = operationIn(gitFolder);
  const { unresolved, markersWithoutMerge } = await findConflicts(repository.git(signal), gitFolder, snapshot);
  if (markersWithoutMerge.length > 0)
    events.warn(`The work adds what looks like conflict markers to ${describePaths(markersWithoutMerge)}.`);
  if (unresolved.length === 0 && !operation?.hasMoreSteps) return undefined;
  const conflicts = unresolved.length > 0 && `unresolved conflicts in ${describePaths(unresolved)}`;
  const state = [operation && `${operation.name} in progress`, conflicts].filter(Boolean).join(', with ');
  events.warn(`The agent left ${state}. The patch has the files as they are; resume the session to finish the work.`);
  return `the agent left ${state}`;
}

/** Warns of other refs, stashes, worktrees and submodules with work in them. Rejects if that work cannot be stored. */
export async function storeSideWork(repository: Repository, snapshot: Snapshot, signal: AbortSignal): Promise<void> {
  const { attempt, place, kind } = repository;
  const git = repository.git(signal);
  const isInPlace = kind === 'in place';
  const work = await findSideWork(git, place, repository.baseline, snapshot);
  const warn = (what: string, file: string | undefined): void => {
    const where = isInPlace
      ? 'It is in your checkout'
      : `The session keeps it${file ? `, and the task's file ${file}` : ''}`;
    attempt.events.warn(`${what} is not in the patch or the push. ${where}.`);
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

  if (work.length > 0)
    await storeAsOutput(attempt, BUNDLE, (file) => writeBundle(git, file, snapshot.base, work), signal);
  for (const { path, change, file: name } of submodules)
    if (change) await storeAsOutput(attempt, name, (file) => writePatch(gitAt(git, path), change, file), signal);
}

/**
 * Warns of files that are not in the patch, or that `git apply` would skip. `own` lists the files that the session
 * created.
 */
export async function warnOfFiles(
  repository: Repository,
  snapshot: Snapshot,
  own: Entry[],
  signal: AbortSignal,
): Promise<void> {
  const { attempt, prefix, kind } = repository;
  const { events } = attempt;
  for (const message of snapshot.readErrors) events.warn(`Some files are left out of the patch: ${message}`);
  for (const path of kind === 'in place' ? [] : snapshot.nested)
    events.warn(
      `'${toText(path)}' is a repository of its own. The patch has its files, and only the session keeps its history.`,
    );
  const ignored = ignoredPaths(snapshot, own);
  const buildOutput = ignored.flatMap(({ path, looksBuilt }) => (looksBuilt ? path : []));
  const otherIgnored = ignored.flatMap(({ path, looksBuilt }) => (looksBuilt ? [] : path));
  if (otherIgnored.length > 0)
    events.warn(
      `git ignores ${describePaths(otherIgnored)}, so that is not in the patch or the push. The session keeps it.`,
    );
  if (buildOutput.length > 0) events.notice(`Ignored by git, and not in the patch: ${describePaths(buildOutput)}.`);
  const outside = await changesOutside(repository.git(signal), { from: snapshot.base, to: snapshot.tree }, prefix);
  if (outside.length > 0)
    events.warn(
      `The patch changes ${describePaths(outside)}, outside ${prefix}. Apply it at the top of the repository: in a sub-folder, git skips the rest without a word.`,
    );
}
