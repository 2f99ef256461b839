import { z } from 'zod';
import * as field from './fields.js';
import { isRefName, pushBranchIssue } from './git-refs.js';
import { closedObject } from './validation.js';

export function isRepoUrl(repo: string): boolean {
  return /^(https?|ssh|git):\/\/[^-]|^\w[\w.-]*@\w[\w.-]*:/.test(repo);
}

const repo = field
  .label(2000)
  .refine((text) => isRepoUrl(text) || /^(file:\/\/)?\//.test(text), 'must be a git URL or an absolute path')
  .refine(
    (text) => !/^https?:\/\/[^/]*@|^\w+:\/\/[^/:]*:[^/]*@/.test(text),
    "must hold no user name, password or token; store the token as a secret, and name it in 'token_secret'",
  );

const refName = field.label(200).refine(isRefName, { error: 'must be a name that git takes for a ref', abort: true });

const pushBranch = refName.superRefine((name, context) => {
  const message = pushBranchIssue(name);
  if (message) context.addIssue({ code: 'custom', message });
});

/** Without `repo`, it adjusts the workspace that the agent or the session has. */
export const workspaceSchema = closedObject({
  repo: repo.optional(),
  branch: refName.optional().describe("A branch, tag, full ref or commit. Default: the repository's own branch"),
  worktree: z.boolean().optional().describe('For a local path; false works in place'),
  keep: z.boolean().optional().describe("Leave a local path's working copy when the task ends"),
  push_branch: pushBranch.optional(),
  push_on: z.enum(['always', 'completed']).optional().describe("Which endings push; default 'always'"),
  token_secret: field.slug.optional().describe("Default: the task's secret git-token or github-token"),
});

export type WorkspaceFields = z.output<typeof workspaceSchema>;
export type Workspace = WorkspaceFields & { repo: string };

const sha = z
  .string()
  .regex(/^[0-9a-f]{40,64}$/)
  .nullable();
const count = z.int().min(0).nullable();

/** What the runner found in the repository at the end of an attempt. The counts are those of the patch. */
export const workspaceOutcomeSchema = z.object({
  base_sha: sha.describe('The commit that the patch applies to'),
  head_sha: sha,
  pushed_branch: field.label(200).nullable(),
  pushed_sha: sha,
  files_changed: count,
  lines_added: count,
  lines_removed: count,
});

export type WorkspaceOutcome = z.output<typeof workspaceOutcomeSchema>;
