import { existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { commitOf } from './commits.js';
import { ignoreGitFailure } from './git.js';
import type { Repository } from './repository.js';

/** The folder in HOME to which a replacement `.git` is moved, so that the checkpoint includes it. */
const REPLACED_GIT_FOLDER = 'replaced.git';

/** The agent is gone, so any lock file was left by a git that was killed. */
function removeLocks(gitFolder: string): void {
  const refs = readdirSync(join(gitFolder, 'refs'), { recursive: true, encoding: 'utf8' }).map(
    (name) => `refs/${name}`,
  );
  for (const name of [...readdirSync(gitFolder), ...refs])
    if (name.endsWith('.lock')) rmSync(join(gitFolder, name), { force: true });
}

/**
 * Makes the agent's copy readable again, if the agent removed, replaced or locked its `.git`. Returns a warning, if
 * any.
 */
export async function repair(repository: Repository, signal: AbortSignal): Promise<string | undefined> {
  const { kind, place, baseline, attempt } = repository;
  if (kind === 'in place') return undefined;
  const git = repository.git(signal);
  if ((await git(['cat-file', '-e', baseline.base]).catch(ignoreGitFailure)) !== undefined) {
    removeLocks(place.gitFolder);
    return undefined;
  }

  const origin = await repository.origin(signal);
  const fresh = join(place.scratch, 'fresh-copy');
  await origin.copyTo(fresh);
  await origin.resolve(fresh, baseline.base);
  const wasReplaced = existsSync(place.gitFolder);
  if (wasReplaced) renameSync(place.gitFolder, join(attempt.home, REPLACED_GIT_FOLDER));
  renameSync(join(fresh, '.git'), place.gitFolder);
  if (await commitOf(git, baseline.base)) await git(['reset', '--quiet', baseline.base]);
  const history = wasReplaced
    ? `The one that it made is kept with the session, as ~/${REPLACED_GIT_FOLDER}.`
    : 'Any commits in it are lost.';
  return `The agent removed the repository's .git folder. Its files count as uncommitted changes. ${history}`;
}
