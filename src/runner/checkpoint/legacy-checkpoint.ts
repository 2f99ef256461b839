// Restores checkpoints that a 0.1 runner saved.
import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Attempt } from '../attempt/attempt.js';
import type { Repository } from '../repository/repository.js';
import { requireBase } from '../repository/saved-state.js';

/** Relative to HOME. The bundle holds the commits since the base, and one more with the uncommitted changes. */
const BUNDLE = '.longhaul/work.bundle';

export interface LegacyManifest {
  format?: undefined;
  repository?: { base: string; head?: string; tree: string; pushed?: string };
  /** Symbolic links and their targets. */
  links?: [string, string][];
}

/** The checkpoint's files must already be extracted. */
export async function restoreLegacy(
  { home, plan }: Attempt,
  repository: Repository | undefined,
  manifest: LegacyManifest,
  signal: AbortSignal,
): Promise<void> {
  for (const [path, target] of manifest.links ?? []) {
    mkdirSync(dirname(join(home, path)), { recursive: true });
    if (!existsSync(join(home, path))) symlinkSync(target, join(home, path));
  }
  if (!repository) return;
  // A pull request's branch is often deleted once merged. That is no error, as the checkpoint records its own commits.
  await repository.start(signal).catch((error: unknown) => (manifest.repository ? undefined : Promise.reject(error)));
  if (!manifest.repository) return;
  const { base, head, tree, pushed } = manifest.repository;
  if (repository.kind === 'in place') {
    if (plan.checkpoint.is_own) repository.baseline.base = base;
    repository.pushedInPlace = pushed;
    return;
  }
  const git = repository.remoteGit(signal);
  await requireBase(repository, base, signal);
  await git(['bundle', 'unbundle', join(home, BUNDLE)]);
  if (head) await git(['reset', '--quiet', '--hard', head]);
  await git(['read-tree', '--reset', '-u', tree]);
  await git(['reset', '--quiet']);
  repository.baseline.base = base;
}
