import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describeSize } from '../../contract/api/limits.js';
import { describePaths, isWithin, toBytePath, type BytePath } from '../../lib/archive/byte-paths.js';
import { extractArchive } from '../../lib/archive/extract-archive.js';
import { joinListings, listTree, type Entry, type Listing } from '../../lib/archive/list-tree.js';
import { writeArchive } from '../../lib/archive/write-archive.js';
import { readJsonFile, withTemporaryFile } from '../../lib/files.js';
import { sha256 } from '../../lib/hashing.js';
import type { Attempt } from '../attempt/attempt.js';
import type { Repository } from '../repository/repository.js';
import {
  ARCHIVE_PREFIX,
  listGitFolder,
  packObjects,
  restoreState,
  stateOf,
  type SavedState,
} from '../repository/saved-state.js';
import type { Snapshot } from '../repository/snapshot.js';
import { listHome, MAX_CHECKPOINT_BYTES, MAX_CHECKPOINT_FILES, withinLimits } from './home-files.js';
import { withoutLargeBuilds } from './ignored-files.js';
import { restoreLegacy, type LegacyManifest } from './legacy-checkpoint.js';
import { listRepositoryFiles, submoduleGroups } from './repository-files.js';

/** Relative to HOME. */
const MANIFEST = '.longhaul/work.json';
/** git updates the times of these files even when it only reads. */
const TOUCHED_BY_GIT = /(^|\/)\.git\/(index$|objects\/)/;
const ROUTE = 'agent/checkpoint/workspace';
const ARCHIVE = 'workspace.tgz';

/** A branch of the user's local repository that holds the session's commits. */
export interface ReturnedBranch {
  name: string;
  sha: string;
}

interface Manifest {
  format: 2;
  /** Makes a 0.1 runner fail. It would otherwise restore part of the checkpoint, and then save only that part. */
  links: false;
  repository?: SavedState;
  /** Work in place is not archived, since it stays in the user's checkout. */
  inPlace?: { base: string; pushed?: string };
  returned?: ReturnedBranch;
  /** Sentences that say what was left out of the checkpoint. */
  losses: string[];
}

function describeLosses(dropped: BytePath[], unreadable: BytePath[]): string[] {
  const limit = `A session keeps at most ${describeSize(MAX_CHECKPOINT_BYTES)} in ${MAX_CHECKPOINT_FILES} files outside git`;
  return [
    dropped.length > 0 && `${limit}, so the largest are left out: ${describePaths(dropped)}.`,
    unreadable.length > 0 &&
      `The session does not keep what cannot be read or listed, or is a pipe, socket or device: ${describePaths(unreadable)}.`,
  ].filter((sentence) => sentence !== false);
}

/** Saves and restores a session's files: HOME, and whatever a fresh copy of its repository would be missing. */
export class Checkpoints {
  /** The archive names of paths that are left out of checkpoints. */
  private readonly skipped: BytePath[] = ['tmp', 'TASK.md'];
  returned: ReturnedBranch | undefined;
  /** What was left out of the last checkpoint. */
  losses: string[] = [];
  /**
   * The versions of the files that the task or its set-up provided. The next attempt gets them again, so they need no
   * saving.
   */
  private readonly provided = new Map<BytePath, string>();
  private lastSaved = '';

  constructor(
    private readonly attempt: Attempt,
    private readonly repository: Repository | undefined,
  ) {}

  /** The files that the session itself has created or changed. */
  async ownFiles(snapshot: Snapshot | undefined): Promise<Listing> {
    const { repository, attempt } = this;
    const worktrees = repository && snapshot ? stateOf(repository, snapshot).worktrees : [];
    const skipped = [...this.skipped, ...worktrees.map(({ place }) => toBytePath(place))];
    const listings = [await listHome(attempt.home, repository ? [...skipped, 'workspace'] : skipped)];
    if (snapshot && repository && repository.kind !== 'in place')
      listings.push(await listRepositoryFiles(repository.place.top, snapshot, skipped));
    const { entries, omitted } = joinListings(listings);
    const isChanged = ({ name, version }: Entry): boolean =>
      !this.provided.has(name) || (this.provided.get(name) !== version && !TOUCHED_BY_GIT.test(name));
    // A nested repository is saved whole if any of it changed, since its changed files alone would be useless.
    const repositories = entries.flatMap(({ name }) => /^(.+)\/\.git$/s.exec(name)?.[1] ?? []);
    const changed = repositories.filter((root) =>
      entries.some((entry) => isWithin(entry.name, root) && isChanged(entry)),
    );
    return {
      entries: entries.filter((entry) => isChanged(entry) || changed.some((root) => isWithin(entry.name, root))),
      omitted,
    };
  }

  /** Leaves these files out of checkpoints for as long as they stay unchanged. */
  markProvided(entries: Entry[]): void {
    for (const { name, version } of entries) this.provided.set(name, version);
  }

  /** Leaves a folder or a file out of checkpoints. */
  skip(path: string): void {
    const [home, top] = [realpathSync(this.attempt.home), this.repository?.place.top];
    this.skipped.push(
      toBytePath(top && isWithin(path, top) ? ARCHIVE_PREFIX + relative(top, path) : relative(home, path)),
    );
  }

  async save(snapshot: Snapshot | undefined, signal: AbortSignal): Promise<void> {
    const { repository, attempt } = this;
    const { api, home, folder, plan } = attempt;
    const isCopy = repository && snapshot && repository.kind !== 'in place';
    const own = await this.ownFiles(snapshot);
    // A task that creates no files uploads no checkpoint.
    if (
      !repository &&
      !this.lastSaved &&
      !plan.checkpoint.has_workspace &&
      own.entries.length + own.omitted.length === 0
    )
      return;
    const { kept, dropped } = isCopy
      ? withinLimits(withoutLargeBuilds(snapshot, own.entries), submoduleGroups(repository.place.top, snapshot))
      : withinLimits(own.entries);
    const gitFiles = isCopy ? await listGitFolder(repository) : joinListings([]);
    const manifest: Manifest = {
      format: 2,
      links: false,
      repository: isCopy ? stateOf(repository, snapshot) : undefined,
      inPlace: snapshot && !isCopy ? { base: snapshot.base, pushed: repository?.pushedInPlace } : undefined,
      returned: this.returned,
      losses: describeLosses(dropped, own.omitted),
    };
    const versions = [...kept, ...gitFiles.entries].map(({ name, version }) => name + version);
    const signature = sha256(JSON.stringify([manifest, versions]));
    if (signature === this.lastSaved) return;

    mkdirSync(folder, { recursive: true });
    writeFileSync(join(home, MANIFEST), JSON.stringify(manifest));
    const objects =
      repository && manifest.repository ? [await packObjects(repository, manifest.repository, gitFiles, signal)] : [];
    const { entries } = joinListings([await listTree(home, { paths: [MANIFEST] }), gitFiles, ...objects]);
    await withTemporaryFile(join(folder, ARCHIVE), async (file) => {
      const unreadable = await writeArchive(file, [...entries, ...kept], { home, signal });
      await api.upload(ROUTE, file, signal);
      this.losses = describeLosses(dropped, [...own.omitted, ...unreadable]);
      this.lastSaved = signature;
    });
  }

  /** HOME must already have the task's own files, and the repository must be opened but not started. */
  async restore(signal: AbortSignal): Promise<void> {
    const { repository, attempt } = this;
    const manifest = await this.unpack(signal);
    if (manifest.format === undefined) return restoreLegacy(attempt, repository, manifest, signal);
    if (manifest.format !== 2)
      throw new Error('a newer runner saved it; rebuild the image with the runner of this Longhaul release');
    this.returned = manifest.returned;
    for (const loss of manifest.losses) attempt.events.warn(`This attempt resumed without some files. ${loss}`);
    if (!repository) return;
    if (manifest.repository) return restoreState(repository, manifest.repository, signal);
    await repository.start(signal);
    // The base carries over between attempts, but not between tasks, when the user may have changed the files.
    if (manifest.inPlace && attempt.plan.checkpoint.is_own) repository.baseline.base = manifest.inPlace.base;
    repository.pushedInPlace = manifest.inPlace?.pushed;
  }

  private async unpack(signal: AbortSignal): Promise<Manifest | LegacyManifest> {
    const { api, home, folder, plan } = this.attempt;
    // An input of this task replaces the checkpoint's file of the same name.
    const fresh = plan.checkpoint.is_own
      ? []
      : plan.inputs.filter(({ is_new }) => is_new).map((input) => toBytePath(`${input.folder}/${input.name}`));
    const isInUsersCheckout = (name: BytePath): boolean =>
      this.repository?.kind === 'in place' && isWithin(name, 'workspace');
    const locate = (name: BytePath): BytePath | undefined =>
      fresh.includes(name) || isInUsersCheckout(name) ? undefined : `${toBytePath(home)}/${name}`;
    await withTemporaryFile(join(folder, ARCHIVE), async (file) => {
      await api.download(ROUTE, file, signal);
      await extractArchive(file, { locate, home, signal }).catch((error: Error) => {
        throw new Error(`its files are damaged (${error.message})`);
      });
    });
    const manifest = readJsonFile<Manifest | LegacyManifest>(join(home, MANIFEST));
    if (!manifest) throw new Error('its files are damaged (the list of them is missing)');
    return manifest;
  }
}
