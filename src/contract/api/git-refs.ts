/** The rules of git-check-ref-format, and no leading '-', which git would take for an option. */
export function isRefName(name: string): boolean {
  return !/^[-/.]|[/.]$|\/[./]|\.\.|\.lock(\/|$)|@\{|^@$|[\s\p{Cc}~^:?*[\\]/u.test(name);
}

/** A whole SHA-1 or SHA-256 id, which names the same commit for ever. */
export function isCommitId(name: string): boolean {
  return /^([0-9a-f]{40}|[0-9a-f]{64})$/i.test(name);
}

/** `main` for `main`, `heads/main` and `refs/heads/main`. */
export function shortBranchName(name: string): string {
  return name.replace(/^(refs\/)?heads\//, '');
}

const PSEUDO_REF = /^((FETCH|ORIG|MERGE|REBASE|REVERT|CHERRY_PICK|BISECT)_)?HEAD$|^AUTO_MERGE$/;

/** Returns an error message if a push to this name would create an unintended branch, such as `origin/main`. */
export function pushBranchIssue(given: string): string | undefined {
  const name = shortBranchName(given);
  const tracked = /^(?:(?:refs\/)?remotes\/[^/]+|origin)\/(.+)/.exec(name)?.[1];
  if (tracked && name === given)
    return `names a clone's view of a remote; write '${tracked}', or 'refs/heads/${given}' for a branch of that very name`;
  if (/^(refs|heads)\//.test(name) || given.startsWith('tags/'))
    return "must be a branch, such as 'fix' or 'refs/heads/fix'";
  if (PSEUDO_REF.test(name) || name === '@') return `must be a branch's own name; git gives '${name}' another meaning`;
  if (isCommitId(name)) return 'must be a branch, not a commit';
  if (/^[+-]/.test(name)) return "must not start with '+' or '-'; Longhaul never pushes by force";
  return undefined;
}
