import { existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { commitOf } from './commits.js';
import { orNothing } from './git.js';
import type { Repository } from './repository.js';

/** Where a `.git` that is not the repository's own is moved, in HOME, so that the checkpoint has it. */
const SET_ASIDE = 'replaced.git';

/** The agent has gone, so any lock is that of a git which was killed. */
function removeLocks(gitFolder: string): void {
  const refs = readdirSync(join(gitFolder, 'refs'), { recursive: true, encoding: 'utf8' }).map(
    (name) => `refs/${name}`,
  );
  for (const name of [...readdirSync(gitFolder), ...refs])
    if (name.endsWith('.lock')) rmSync(join(gitFolder, name), { force: true });
}

/** Makes the agent's copy readable again, if the agent has removed, replaced or locked its `.git`. Returns a warning. */
export async function repair(repository: Repository, signal: AbortSignal): Promise<string | undefined> {
  const { kind, place, baseline, run } = repository;
  if (kind === 'in place') return undefined;
  const git = repository.git(signal);
  if ((await git(['cat-file', '-e', baseline.base]).catch(orNothing)) !== undefined) {
    removeLocks(place.gitFolder);
    return undefined;
  }

  const origin = await repository.origin(signal);
  const fresh = join(place.scratch, 'fresh-copy');
  await origin.copyTo(fresh);
  await origin.resolve(fresh, baseline.base);
  const wasReplaced = existsSync(place.gitFolder);
  if (wasReplaced) renameSync(place.gitFolder, join(run.home, SET_ASIDE));
  renameSync(join(fresh, '.git'), place.gitFolder);
  if (await commitOf(git, baseline.base)) await git(['reset', '--quiet', baseline.base]);
  const history = wasReplaced
    ? `The one that it made is kept with the session, as ~/${SET_ASIDE}.`
    : 'Any commits in it are lost.';
  return `The agent removed the repository's .git folder. Its files count as uncommitted changes. ${history}`;
}
