import { mkdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describeSize } from '../../contract/api/limits.js';
import { readJsonFile } from '../../lib/files.js';
import { sha256 } from '../../lib/hashing.js';
import { describePaths, isWithin, toBytePath, type BytePath } from '../archive/byte-paths.js';
import { extractArchive } from '../archive/extract-archive.js';
import { joinListings, listTree, type Entry, type Listing } from '../archive/list-tree.js';
import { writeArchive } from '../archive/write-archive.js';
import type { Repository } from '../repository/repository.js';
import {
  IN_ARCHIVE,
  listGitFolder,
  packObjects,
  restoreState,
  stateOf,
  type SavedState,
} from '../repository/saved-state.js';
import type { Snapshot } from '../repository/snapshot.js';
import type { Run } from '../run.js';
import { CHECKPOINT_BYTES, CHECKPOINT_FILES, listHome, withinLimits } from './home-files.js';
import { withoutLargeBuilds } from './ignored-files.js';
import { restoreLegacy, type LegacyManifest } from './legacy-checkpoint.js';
import { listRepositoryFiles, submoduleGroups } from './repository-files.js';

/** Relative to HOME. */
const MANIFEST = '.longhaul/work.json';
/** git gives these new times even when it only reads. */
const TOUCHED_BY_GIT = /(^|\/)\.git\/(index$|objects\/)/;
const ROUTE = 'agent/checkpoint/workspace';

/** A branch of the user's local repository that holds the session's commits. */
export interface ReturnedBranch {
  name: string;
  sha: string;
}

interface Manifest {
  format: 2;
  /** A 0.1 runner fails at this, where it would otherwise restore a part of the checkpoint and then save that part. */
  links: false;
  repository?: SavedState;
  /** Work in place stays where it is. */
  inPlace?: { base: string; pushed?: string };
  returned?: ReturnedBranch;
  /** What the checkpoint lacks, in sentences. */
  losses: string[];
}

function describeLosses(dropped: BytePath[], unreadable: BytePath[]): string[] {
  const limit = `A session keeps at most ${describeSize(CHECKPOINT_BYTES)} in ${CHECKPOINT_FILES} files outside git`;
  return [
    dropped.length > 0 && `${limit}, so the largest are left out: ${describePaths(dropped)}.`,
    unreadable.length > 0 &&
      `The session does not keep what cannot be read or listed, or is a pipe, socket or device: ${describePaths(unreadable)}.`,
  ].filter((words) => words !== false);
}

/** Saves and restores a session's files: HOME, and what a fresh copy of its repository lacks. */
export class Checkpoints {
  /** Paths in HOME, as an archive names them, that are not the session's to keep. */
  private readonly skipped: BytePath[] = ['tmp', 'TASK.md'];
  returned: ReturnedBranch | undefined;
  /** What the last checkpoint lacks. */
  losses: string[] = [];
  /** The version of each file that the task or its set-up brought, and that the next attempt gets again anyway. */
  private readonly given = new Map<BytePath, string>();
  private lastSaved = '';

  constructor(
    private readonly run: Run,
    private readonly repository: Repository | undefined,
  ) {}

  /** The files that the session itself has made. */
  async ownFiles(snapshot: Snapshot | undefined): Promise<Listing> {
    const { repository, run } = this;
    const worktrees = repository && snapshot ? stateOf(repository, snapshot).worktrees : [];
    const skipped = [...this.skipped, ...worktrees.map(({ place }) => toBytePath(place))];
    const listings = [await listHome(run.home, repository ? [...skipped, 'workspace'] : skipped)];
    if (snapshot && repository && repository.kind !== 'in place')
      listings.push(await listRepositoryFiles(repository.place.top, snapshot, skipped));
    const { entries, omitted } = joinListings(listings);
    const isChanged = ({ name, version }: Entry): boolean =>
      !this.given.has(name) || (this.given.get(name) !== version && !TOUCHED_BY_GIT.test(name));
    // The changed files of a repository are of no use without the rest.
    const repositories = entries.flatMap(({ name }) => /^(.+)\/\.git$/s.exec(name)?.[1] ?? []);
    const changed = repositories.filter((root) =>
      entries.some((entry) => isWithin(entry.name, root) && isChanged(entry)),
    );
    return {
      entries: entries.filter((entry) => isChanged(entry) || changed.some((root) => isWithin(entry.name, root))),
      omitted,
    };
  }

  /** Takes these files, as they now are, for ones that need not be saved. */
  markGiven(entries: Entry[]): void {
    for (const { name, version } of entries) this.given.set(name, version);
  }

  /** Leaves a folder or a file out of checkpoints. */
  skip(path: string): void {
    const [home, top] = [realpathSync(this.run.home), this.repository?.place.top];
    this.skipped.push(toBytePath(top && isWithin(path, top) ? IN_ARCHIVE + relative(top, path) : relative(home, path)));
  }

  async save(snapshot: Snapshot | undefined, signal: AbortSignal): Promise<void> {
    const { repository, run } = this;
    const { api, home, folder, plan } = run;
    const isCopy = repository && snapshot && repository.kind !== 'in place';
    const own = await this.ownFiles(snapshot);
    // A task that makes no files uploads none.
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
    const file = join(folder, 'workspace.tgz');
    try {
      const unreadable = await writeArchive(file, [...entries, ...kept], { home, signal });
      await api.upload(ROUTE, file, signal);
      this.losses = describeLosses(dropped, [...own.omitted, ...unreadable]);
      this.lastSaved = signature;
    } finally {
      rmSync(file, { force: true });
    }
  }

  /** Into a HOME with the task's own files, and a repository that is open and not started. */
  async restore(signal: AbortSignal): Promise<void> {
    const { repository, run } = this;
    const manifest = await this.unpack(signal);
    if (manifest.format === undefined) return restoreLegacy(run, repository, manifest, signal);
    if (manifest.format !== 2)
      throw new Error('a newer runner saved it; rebuild the image with the runner of this Longhaul release');
    this.returned = manifest.returned;
    for (const loss of manifest.losses) run.events.warn(`This attempt resumed without some files. ${loss}`);
    if (!repository) return;
    if (manifest.repository) return restoreState(repository, manifest.repository, signal);
    await repository.start(signal);
    // Between tasks, but not between attempts, the user may have changed the files in place.
    if (manifest.inPlace && run.plan.checkpoint.is_own) repository.baseline.base = manifest.inPlace.base;
    repository.pushedInPlace = manifest.inPlace?.pushed;
  }

  private async unpack(signal: AbortSignal): Promise<Manifest | LegacyManifest> {
    const { api, home, folder, plan } = this.run;
    const file = join(folder, 'workspace.tgz');
    await api.download(ROUTE, file, signal);
    // A file that comes with this task replaces what an earlier one made of its namesake.
    const fresh = plan.checkpoint.is_own
      ? []
      : plan.inputs.filter(({ is_new }) => is_new).map((input) => toBytePath(`${input.folder}/${input.name}`));
    const isUsersOwn = (name: BytePath): boolean => this.repository?.kind === 'in place' && isWithin(name, 'workspace');
    const locate = (name: BytePath): BytePath | undefined =>
      fresh.includes(name) || isUsersOwn(name) ? undefined : `${toBytePath(home)}/${name}`;
    await extractArchive(file, { locate, home, signal })
      .catch((error: Error) => Promise.reject(new Error(`its files are damaged (${error.message})`)))
      .finally(() => rmSync(file));
    const manifest = readJsonFile<Manifest | LegacyManifest>(join(home, MANIFEST));
    if (!manifest) throw new Error('its files are damaged (the list of them is missing)');
    return manifest;
  }
}
