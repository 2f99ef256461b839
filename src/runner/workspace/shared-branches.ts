import { shortBranchName } from '../../contract/api/git-refs.js';
import type { ReturnedBranch } from '../checkpoint/checkpoints.js';
import { catchUp, type SharedBranch } from '../repository/catch-up.js';
import type { Repository } from '../repository/repository.js';

/** The branches that hold the session's work, or else the branch that the task started from. */
async function sharedBranches(
  repository: Repository,
  returned: ReturnedBranch | undefined,
  signal: AbortSignal,
): Promise<(SharedBranch & { isBase?: boolean })[]> {
  const { workspace, place, attempt } = repository;
  const origin = await repository.origin(signal);
  const tipOf = async (ref: string): Promise<string | undefined> => (await origin.resolve(place.top, ref))?.commit;
  const { pushed } = attempt.plan.checkpoint;
  const found: (SharedBranch & { isBase?: boolean })[] = [];

  const name = workspace.push_branch ? shortBranchName(workspace.push_branch) : pushed?.branch;
  const tip = name && (await tipOf(`refs/heads/${name}`));
  const lastSeen = pushed?.branch === name ? pushed?.sha : undefined;
  if (name && tip && (workspace.push_branch || tip !== lastSeen)) found.push({ name, tip, lastSeen });

  const returnedTip = returned && (await tipOf(`refs/heads/${returned.name}`));
  if (returned && returnedTip && returnedTip !== returned.sha)
    found.push({ name: returned.name, tip: returnedTip, lastSeen: returned.sha });

  const { base } = repository.baseline;
  const baseTip = !name && workspace.branch && repository.kind !== 'in place' && (await tipOf(workspace.branch));
  if (workspace.branch && baseTip && baseTip !== base)
    found.push({ name: workspace.branch, tip: baseTip, lastSeen: base, isBase: true });
  return found;
}

/** Merges what others have pushed to the task's branches since the checkpoint. Returns notices for the agent. */
export async function catchUpSharedBranches(
  repository: Repository,
  returned: ReturnedBranch | undefined,
  signal: AbortSignal,
): Promise<string[]> {
  const { events } = repository.attempt;
  const notices: string[] = [];
  const commitAll = async (): Promise<unknown> => repository.commitAll(await repository.snapshot(signal), signal);
  for (const branch of await sharedBranches(repository, returned, signal)) {
    if (repository.kind === 'in place') {
      const message = `The branch '${branch.name}' has new commits, which Longhaul does not merge into a checkout that is worked on in place.`;
      if (branch.tip === repository.pushedInPlace || branch.tip === branch.lastSeen) continue;
      events.warn(message);
      notices.push(message);
      continue;
    }
    const result = await catchUp(repository.remoteGit(signal), repository.place.gitFolder, branch, commitAll);
    if (result?.state === 'not merged') events.warn(result.message);
    else if (result) events.notice(result.message);
    if (result) notices.push(result.message);
    // The patch is meant for that branch, so it must not repeat the branch's own commits.
    if (branch.isBase) repository.baseline.nextBase = branch.tip;
  }
  return notices;
}
